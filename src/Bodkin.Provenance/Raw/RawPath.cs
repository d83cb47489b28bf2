using System.Buffers;
using System.Globalization;
using System.Text;

namespace Bodkin.Provenance;

/// <summary>A path of any bytes, in a spelling that loses none of them and is safe inside a line.</summary>
internal readonly record struct RawPath
{
    private const int EscapeLength = 4;

    private RawPath(string text) => Text = text;

    /// <summary>The path, with <c>\xNN</c> for backslashes, control characters and bytes that are not UTF-8.</summary>
    public string Text { get; }

    /// <summary>For formats that can quote any text: only the bytes that are not UTF-8 are escaped.</summary>
    public string Label => Spell(ToBytes(), static _ => false);

    /// <summary>Whether this is what the kernel calls a file that has no name left.</summary>
    public bool IsDeleted => Text.EndsWith(" (deleted)", StringComparison.Ordinal);

    public static RawPath FromBytes(ReadOnlySpan<byte> bytes) =>
        new(Spell(bytes, static rune => Rune.IsControl(rune) || rune.Value is '\\' or '\u2028' or '\u2029'));

    public static RawPath FromText(string text) => FromBytes(Encoding.UTF8.GetBytes(text));

    /// <summary>Reads a path with escapes. Gives null if a backslash does not start one.</summary>
    public static RawPath? Parse(ReadOnlySpan<byte> escaped) =>
        Unescape(escaped) is byte[] bytes ? FromBytes(bytes) : null;

    public byte[] ToBytes() => Unescape(Encoding.UTF8.GetBytes(Text))!;

    /// <summary>Where this path is after a folder that holds it, or the file itself, has been moved.</summary>
    public RawPath Moved(RawPath from, RawPath to) => new(to.Text + Text[from.Text.Length..]);

    /// <summary>Bounds, in ordinal order, of all that a folder of this path holds.</summary>
    public (RawPath First, RawPath Last) Inside() => (new(Text + '/'), new(Text + '/' + char.MaxValue));

    public override string ToString() => Text;

    private static string Spell(ReadOnlySpan<byte> bytes, Func<Rune, bool> isEscaped)
    {
        var text = new StringBuilder(bytes.Length);
        Span<char> units = stackalloc char[2];
        for (int used; !bytes.IsEmpty; bytes = bytes[used..])
        {
            if (Rune.DecodeFromUtf8(bytes, out Rune rune, out used) == OperationStatus.Done && !isEscaped(rune))
            {
                text.Append(units[..rune.EncodeToUtf16(units)]);
                continue;
            }

            foreach (byte part in bytes[..used])
            {
                text.Append(CultureInfo.InvariantCulture, $"\\x{part:x2}");
            }
        }

        return text.ToString();
    }

    private static byte[]? Unescape(ReadOnlySpan<byte> text)
    {
        var bytes = new List<byte>(text.Length);
        for (int next; (next = text.IndexOf((byte)'\\')) >= 0; text = text[(next + EscapeLength)..])
        {
            if (text[next..] is not [_, (byte)'x', _, _, ..]
                || !byte.TryParse(text.Slice(next + 2, 2), NumberStyles.AllowHexSpecifier, null, out byte value))
            {
                return null;
            }

            bytes.AddRange(text[..next]);
            bytes.Add(value);
        }

        return [.. bytes, .. text];
    }
}
