using System.Globalization;

namespace Bodkin.Linux;

/// <summary>A line of a process's <c>maps</c>.</summary>
/// <param name="Range">Its addresses.</param>
/// <param name="Protection">What the process may do there.</param>
/// <param name="IsShared">Whether it was mapped as shared.</param>
/// <param name="Offset">Where it starts in its file.</param>
/// <param name="Name">Its file's path, a name in brackets, or nothing.</param>
internal readonly record struct Mapping(
    AddressRange Range, Protection Protection, bool IsShared, ulong Offset, OsString Name)
{
    public bool IsExecutable => Protection.HasFlag(Protection.Execute);

    /// <summary>Leaves out the lines that are no mapping, and the kernel's own page.</summary>
    public static List<Mapping> ParseAll(OsString text)
    {
        List<Mapping> mappings = [];
        foreach (string line in text.Raw.Split('\n'))
        {
            if (line.Split(' ', 6) is [string range, string access, string position, _, _, .. var name]
                && access is [char read, char write, char execute, char kind]
                && range.Split('-') is [string low, string high]
                && TryParse(low, out ulong start) && TryParse(high, out ulong end)
                && TryParse(position, out ulong offset) && start < end && end <= Page.UserLimit)
            {
                Protection protection = (read == 'r' ? Protection.Read : 0) | (write == 'w' ? Protection.Write : 0)
                    | (execute == 'x' ? Protection.Execute : 0);
                string path = string.Concat(name).TrimStart(' ').Replace(@"\012", "\n", StringComparison.Ordinal);
                mappings.Add(new Mapping(new AddressRange(start, end), protection, kind == 's', offset, new(path)));
            }
        }

        return mappings;
    }

    private static bool TryParse(string digits, out ulong number) =>
        ulong.TryParse(digits, NumberStyles.AllowHexSpecifier, null, out number);
}
