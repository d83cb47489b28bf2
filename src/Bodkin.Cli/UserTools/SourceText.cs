using System.Text;

namespace Bodkin.Cli.UserTools;

/// <summary>Reads C# as editors save it.</summary>
internal static class SourceText
{
    /// <summary>The text, with Unix line ends, so that its string literals do not depend on the editor.</summary>
    /// <exception cref="FailureException">It is not Unicode, and its code page could only be guessed.</exception>
    public static string Decode(byte[] bytes, OsString path)
    {
        // Without a byte-order mark, zeros give the encoding away: a program starts with an ASCII character.
        Encoding encoding = bytes switch
        {
            [0xFF, 0xFE, 0, 0, ..] or [not 0, 0, 0, 0, ..] => Encoding.UTF32,
            [0, 0, 0xFE, 0xFF, ..] or [0, 0, 0, not 0, ..] => new UTF32Encoding(bigEndian: true, byteOrderMark: true),
            [0xFF, 0xFE, ..] or [not 0, 0, ..] => Encoding.Unicode,
            [0xFE, 0xFF, ..] or [0, not 0, ..] => Encoding.BigEndianUnicode,
            _ => Encoding.UTF8,
        };
        string text = encoding.GetString(bytes);
        int valid = text.Contains('\uFFFD') ? bytes.AsSpan().CommonPrefixLength(encoding.GetBytes(text)) : bytes.Length;
        if (valid < bytes.Length)
        {
            int line = Normalize(encoding.GetString(bytes, 0, valid)).AsSpan().Count('\n') + 1;
            throw new FailureException(
                $"{path}({line}): byte 0x{bytes[valid]:X2} is not {encoding.WebName.ToUpperInvariant()}. "
                + "If the file is in a legacy code page, save it as UTF-8.");
        }

        return Normalize(text);
    }

    private static string Normalize(string text) =>
        text.TrimStart('\uFEFF').Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
}
