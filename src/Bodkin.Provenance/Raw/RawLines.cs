using System.Text;

namespace Bodkin.Provenance;

/// <summary>Splits a file into lines of bytes, whatever line ends or byte-order mark an editor has given it.</summary>
internal static class RawLines
{
    /// <summary>Well above two of the longest paths with every byte escaped.</summary>
    public const int MaxLength = 1 << 17;

    /// <summary>Gives the lines that are not blank, each with its number.</summary>
    public static IEnumerable<(long Number, byte[] Text)> Read(Stream input)
    {
        byte[] buffer = new byte[MaxLength];
        int filled = input.ReadAtLeast(buffer, minimumBytes: 4, throwOnEndOfStream: false);
        if (WideEncoding(buffer.AsSpan(0, filled)) is Encoding wide)
        {
            var whole = new MemoryStream();
            whole.Write(buffer, 0, filled);
            input.CopyTo(whole);
            (input, filled) = (new MemoryStream(Encoding.Convert(wide, Encoding.UTF8, whole.ToArray())), 0);
        }

        long number = 1;
        bool isAfterReturn = false;
        bool hasMore = true;
        for (int start = 0; hasMore || start < filled;)
        {
            int length = buffer.AsSpan(start..filled).IndexOfAny("\r\n"u8);
            if (length < 0 && hasMore)
            {
                buffer.AsSpan(start..filled).CopyTo(buffer);
                (start, filled) = (0, filled - start);
                int read = filled < MaxLength
                    ? input.Read(buffer.AsSpan(filled))
                    : throw new RawFormatException(number, $"it is longer than {MaxLength >> 10} KiB");
                (filled, hasMore) = (filled + read, read > 0);
                continue;
            }

            int end = length < 0 ? filled : start + length;
            if (Content(buffer.AsSpan(start..end)) is { Length: > 0 } text)
            {
                yield return (number, text);
            }

            bool isReturn = length >= 0 && buffer[end] == '\r';
            number += length == 0 && isAfterReturn && !isReturn ? 0 : 1;
            (start, isAfterReturn) = (end + 1, isReturn);
        }
    }

    private static byte[] Content(ReadOnlySpan<byte> line) =>
        (line.StartsWith("\uFEFF"u8) ? line["\uFEFF"u8.Length..] : line).Trim(" \t"u8).ToArray();

    private static Encoding? WideEncoding(ReadOnlySpan<byte> start) => start switch
    {
        [0xFF, 0xFE, 0, 0, ..] => Encoding.UTF32,
        [0xFF, 0xFE, ..] or [not 0, 0, not 0, 0, ..] => Encoding.Unicode,
        [0xFE, 0xFF, ..] or [0, not 0, 0, not 0, ..] => Encoding.BigEndianUnicode,
        _ => null,
    };
}
