namespace Bodkin.Loading;

/// <summary>The <c>#!</c> line of a script, read by the kernel's rules.</summary>
/// <param name="Interpreter">The program to run.</param>
/// <param name="Argument">The rest of the line as one argument, or nothing.</param>
internal readonly record struct ScriptHeader(OsString Interpreter, OsString Argument)
{
    /// <summary>The kernel reads no more of a script than this.</summary>
    public const int MaxLength = 256;

    public static ReadOnlySpan<byte> Magic => "#!"u8;

    /// <summary>
    /// Parses the start of a file that begins with <see cref="Magic"/>. Null if it names no interpreter in full.
    /// </summary>
    public static ScriptHeader? Parse(ReadOnlySpan<byte> start)
    {
        ReadOnlySpan<byte> blanks = " \t"u8;
        start = start[..Math.Min(start.Length, MaxLength)];
        int end = start.IndexOfAny("\n\0"u8);
        bool isCut = end < 0 && start.Length == MaxLength;
        ReadOnlySpan<byte> line = start[Magic.Length..(end >= 0 ? end : start.Length)].TrimStart(blanks);

        int nameLength = line.IndexOfAny(blanks);
        if (line.IsEmpty || (isCut && nameLength < 0))
        {
            return null;
        }

        line = line[..^(isCut ? 1 : 0)];
        nameLength = nameLength < 0 ? line.Length : nameLength;
        return new ScriptHeader(
            OsString.FromBytes(line[..nameLength]), OsString.FromBytes(line[nameLength..].Trim(blanks)));
    }
}
