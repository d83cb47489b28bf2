namespace Bodkin.Taint.Kernel;

/// <summary>What only <c>/proc</c> knows of the process. Without it, the answer is the one that clears.</summary>
internal static class ProcFiles
{
    private const int Hexadecimal = 16;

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
