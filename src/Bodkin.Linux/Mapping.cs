using System.Globalization;
using System.Text;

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
    public const string OwnList = "/proc/thread-self/maps";

    public bool IsExecutable => Protection.HasFlag(Protection.Execute);

    /// <summary>Its file's inode, or zero.</summary>
    public ulong Inode { get; init; }

    /// <summary>The mappings of this process, the engine's among them.</summary>
    /// <exception cref="IOException"><c>/proc</c> cannot be read.</exception>
    public static List<Mapping> ReadOwn() => ParseAll(new OsString(File.ReadAllText(OwnList, Encoding.Latin1)));

    /// <summary>Leaves out the lines that are no mapping, and the kernel's own page.</summary>
    public static List<Mapping> ParseAll(OsString text)
    {
        List<Mapping> mappings = [];
        foreach (string line in text.Raw.Split('\n'))
        {
            if (Parse(new OsString(line)) is { Range.End: <= Page.UserLimit } mapping)
            {
                mappings.Add(mapping);
            }
        }

        return mappings;
    }

    /// <summary>Null if the line is no mapping.</summary>
    public static Mapping? Parse(OsString line)
    {
        if (line.Raw.Split(' ', 6) is not [string range, string access, string position, _, string file, .. var name]
            || access is not [char read, char write, char execute, char kind]
            || range.Split('-') is not [string low, string high]
            || !TryParse(low, out ulong start) || !TryParse(high, out ulong end) || start >= end
            || !TryParse(position, out ulong offset) || !ulong.TryParse(file, NumberStyles.None, null, out ulong inode))
        {
            return null;
        }

        Protection protection = (read == 'r' ? Protection.Read : 0) | (write == 'w' ? Protection.Write : 0)
            | (execute == 'x' ? Protection.Execute : 0);
        string path = string.Concat(name).TrimStart(' ').Replace(@"\012", "\n", StringComparison.Ordinal);
        return new Mapping(new AddressRange(start, end), protection, kind == 's', offset, new(path)) { Inode = inode };
    }

    private static bool TryParse(string digits, out ulong number) =>
        ulong.TryParse(digits, NumberStyles.AllowHexSpecifier, null, out number);
}
