namespace Bodkin.Binaries.Demangling;

/// <summary>A position in a mangled name. Whatever does not fit throws <see cref="FormatException"/>.</summary>
internal abstract class Scanner(string text)
{
    protected int Position { get; set; }

    protected bool AtEnd => Position >= text.Length;

    protected char Peek(int ahead = 0) => Position + ahead < text.Length ? text[Position + ahead] : '\0';

    protected char Next() => AtEnd ? throw Limits.Malformed() : text[Position++];

    protected bool Sees(string prefix) => text.AsSpan(Position).StartsWith(prefix);

    protected bool Accept(char expected)
    {
        bool found = Peek() == expected;
        Position += found ? 1 : 0;
        return found;
    }

    protected bool Accept(string expected)
    {
        bool found = Sees(expected);
        Position += found ? expected.Length : 0;
        return found;
    }

    protected void Expect(char expected) => Limits.Require(Accept(expected));

    protected string Take(int length)
    {
        Limits.Require(length <= text.Length - Position);
        Position += length;
        return text[(Position - length)..Position];
    }

    protected string TakeWhile(Func<char, bool> belongs)
    {
        int length = 0;
        while (Position + length < text.Length && belongs(Peek(length)))
        {
            length++;
        }

        return Take(length);
    }

    protected int Decimal()
    {
        Limits.Require(char.IsAsciiDigit(Peek()));
        long value = 0;
        while (char.IsAsciiDigit(Peek()))
        {
            value = (value * 10) + (Next() - '0');
            Limits.Require(value <= int.MaxValue / 2);
        }

        return (int)value;
    }
}
