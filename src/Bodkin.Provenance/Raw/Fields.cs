using System.Globalization;

namespace Bodkin.Provenance;

/// <summary>Takes the fields off one line of a raw file, and says what is wrong with them.</summary>
/// <param name="line">The line.</param>
/// <param name="number">Its number, for messages.</param>
/// <param name="hasEscapes">Whether a backslash in a path starts an escape, as it does not for DataTracker.</param>
internal ref struct Fields(ReadOnlySpan<byte> line, long number, bool hasEscapes)
{
    private const int LongestQuotation = 40;

    private bool _hasEnded;

    public ReadOnlySpan<byte> Rest { get; private set; } = line;

    public ReadOnlySpan<byte> Next(string what) => Take(Rest.IndexOf((byte)':'), what);

    public long Offset(string what = "an offset") => Number(Next(what), what, 0, RawRecord.MaxOffset);

    public long Size() => Offset("a size");

    public int Process() => Integer("a process id");

    public int File() => Integer("the number of a file or stream");

    /// <summary>A length that is not zero, and that stays in range when it is added to an offset.</summary>
    public long Length(long from) => Number(Next("a length"), "a length", 1, RawRecord.MaxOffset - from);

    public int Integer(string what) => (int)Number(Next(what), what, 0, int.MaxValue);

    public int Ufd()
    {
        ReadOnlySpan<byte> field = Next("a ufd");
        return field.StartsWith("ufd"u8)
            ? (int)Number(field["ufd".Length..], "a ufd", 0, int.MaxValue)
            : throw Unexpected("a ufd", field);
    }

    /// <summary>A path of a given length, or if that is negative all the rest of the line.</summary>
    public RawPath Path(int length = -1)
    {
        ReadOnlySpan<byte> field = Take(length, "a path");
        return field.IsEmpty ? throw Problem("a path is empty")
            : !hasEscapes ? RawPath.FromBytes(field)
            : RawPath.Parse(field) ?? throw Problem(@"a backslash in a path does not start \xNN");
    }

    public RawPath InnerPath() => Path(Rest.IndexOf((byte)':'));

    public readonly void End()
    {
        if (!_hasEnded)
        {
            throw Unexpected("the end of the line", Rest);
        }
    }

    public readonly RawFormatException Problem(string problem) => new(number, problem);

    public readonly RawFormatException Unexpected(string what, ReadOnlySpan<byte> found) =>
        Problem($"expected {what}, not '{RawPath.FromBytes(found[..Math.Min(found.Length, LongestQuotation)])}'");

    private ReadOnlySpan<byte> Take(int length, string what)
    {
        ReadOnlySpan<byte> field = _hasEnded ? throw Problem($"{what} is missing") : length < 0 ? Rest : Rest[..length];
        _hasEnded = length < 0;
        Rest = _hasEnded ? [] : Rest[(length + 1)..];
        return field;
    }

    private readonly long Number(ReadOnlySpan<byte> field, string what, long least, long most) =>
        !ulong.TryParse(field, NumberStyles.None, null, out ulong value) ? throw Unexpected(what, field)
        : value < (ulong)least || value > (ulong)most ? throw Problem($"{value} is out of range for {what}")
        : (long)value;
}
