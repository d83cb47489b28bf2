namespace Bodkin.Taint.Kernel;

/// <summary>
/// Facts about the process that only <c>/proc</c> has. Without it, each answer is the one that clears.
/// </summary>
internal static class ProcFiles
{
    private const int Hexadecimal = 16;

    public static bool IsReadOnly(int descriptor)
    {
        // The flags are in octal, and the access mode is in the last digit.
        string? flags = Array.Find(
            Lines($"/proc/self/fdinfo/{descriptor}"), line => line.StartsWith("flags:", StringComparison.Ordinal));
        return flags is null or [.., '0' or '4'];
    }

    public static (ulong Start, ulong End)[] PrivateMappings() => Lines("/proc/self/maps") is [_, ..] lines
        ?
        [
            .. from line in lines
               let fields = line.Split(['-', ' '], 3)
               where fields[2] is [_, _, _, 'p', ..]
               select (Convert.ToUInt64(fields[0], Hexadecimal), Convert.ToUInt64(fields[1], Hexadecimal)),
        ]
        : [(0, ulong.MaxValue)];

    private static string[] Lines(string path)
    {
        try
        {
            return File.ReadAllLines(path);
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}
