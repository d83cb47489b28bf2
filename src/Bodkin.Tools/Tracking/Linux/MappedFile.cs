using System.Globalization;
using System.Text;

namespace Bodkin.Tools.Tracking;

/// <summary>A line of the process's <c>maps</c> that names a file. The path has a character for each byte.</summary>
internal sealed record MappedFile(
    ulong Address, long Length, long Offset, bool IsWritable, bool IsShared, ulong Inode, string Path)
{
    private const int Hexadecimal = 16;

    public static IEnumerable<MappedFile> List() =>
        from line in File.ReadAllText("/proc/thread-self/maps", Encoding.Latin1).Split('\n')
        let fields = line.Split(' ', 6, StringSplitOptions.RemoveEmptyEntries)
        where fields is [_, _, _, _, _, ['/', ..]]
        let range = Array.ConvertAll(fields[0].Split('-'), digits => Convert.ToUInt64(digits, Hexadecimal))
        select new MappedFile(
            range[0],
            (long)(range[1] - range[0]),
            Convert.ToInt64(fields[2], Hexadecimal),
            IsWritable: fields[1].Contains('w'),
            IsShared: fields[1].Contains('s'),
            ulong.Parse(fields[4], CultureInfo.InvariantCulture),
            fields[5].Replace(@"\012", "\n", StringComparison.Ordinal));

    /// <summary>A new descriptor, unless the path no longer leads to this regular file.</summary>
    public unsafe int? Open()
    {
        byte[] path = Encoding.Latin1.GetBytes(Path + '\0');
        if (Kernel.Status(Kernel.CurrentFolder, path) is not { Kind: FileKind.Regular } status || status.Inode != Inode)
        {
            return null;
        }

        fixed (byte* name = path)
        {
            long opened = Kernel.Ask(SystemCall.Open, (long)name, IsWritable ? (long)OpenOptions.ReadWrite : 0);
            return opened < 0 ? null : (int)opened;
        }
    }
}
