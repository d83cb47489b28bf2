using Bodkin.Linux;
using Bodkin.Provenance;

namespace Bodkin.Tools.Tracking;

/// <summary>Finds the paths of the program's files, as the records are to have them.</summary>
internal static class Paths
{
    public static RawPath? Of(int descriptor) => ForRecords(Files.ReadLink(LinkTo(descriptor)));

    /// <summary>An image's path, with the bytes that are not UTF-8 and that a string has lost.</summary>
    public static RawPath Of(Image image)
    {
        const string Mappings = "/proc/self/map_files";
        RawPath? path = image.Path.Contains('\uFFFD') && Directory.Exists(Mappings)
            ? Directory.GetFileSystemEntries(Mappings)
                .Select(link => Files.ReadLink(OsString.FromText(link)))
                .Where(target => target.Text == image.Path)
                .Select(ForRecords)
                .FirstOrDefault()
            : null;
        return path ?? RawPath.FromText(image.Path);
    }

    /// <summary>The absolute path with no links in its folders, and if it is followed none at its end either.</summary>
    public static RawPath? Resolve(int folder, OsString path, bool follows)
    {
        if (path.IsEmpty)
        {
            return Of(folder);
        }

        var whole = new OsString($"{(path.IsAbsolute ? "" : LinkTo(folder).Raw)}/{path.Raw.Trim('/')}");
        if (follows)
        {
            // A descriptor's link may lead to a file that has no name.
            return ForRecords(Files.RealPath(whole)) ?? ForRecords(Files.ReadLink(whole));
        }

        OsString name = whole.FileName, parent = Files.RealPath(new OsString(whole.Raw[..^name.Raw.Length]));
        return parent.IsEmpty ? null : ForRecords(name.Within(parent));
    }

    /// <summary>A path in the program's memory; empty if there is none.</summary>
    public static OsString At(ulong address)
    {
        Span<byte> bytes = stackalloc byte[Files.MaxPath];
        return OsString.FromBytes(bytes[..Math.Max(0, bytes[..ProgramMemory.Read(address, bytes)].IndexOf((byte)0))]);
    }

    private static OsString LinkTo(int descriptor) =>
        descriptor == Files.CurrentDirectory ? new OsString("/proc/thread-self/cwd") : Files.PathTo(descriptor);

    private static RawPath? ForRecords(OsString path) => path.IsEmpty ? null : RawPath.FromBytes(path.ToBytes());
}
