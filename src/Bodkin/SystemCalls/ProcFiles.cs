namespace Bodkin.SystemCalls;

/// <summary>
/// Recognises this process's entries in <c>/proc</c>, by whichever of their many paths they are reached.
/// </summary>
internal static class ProcFiles
{
    /// <summary>Whether a descriptor is a named entry in the folder of this process or one of its threads.</summary>
    public static bool IsOwnEntry(int descriptor, string name) =>
        Files.IsInProc(descriptor)
        && Files.ReadLink(Files.PathTo(descriptor)).Raw.Split('/') is [.., string parent, string entry] parts
        && entry == name
        && !Files.Status(
            new OsString($"/proc/self/task/{(parts is [.., "task", _, _] ? parts[^4] : parent)}"), out _).Failed;

    public static bool IsOwnEntry(int directory, OsString path, string name)
    {
        Result link = path.FileName.Raw == name
            ? Files.Open(path, OpenOptions.PathOnly | OpenOptions.NoFollow, directory)
            : Errno.ENOENT;
        if (link.Failed)
        {
            return false;
        }

        bool isOwn = IsOwnEntry((int)link.Value, name);
        Files.Close((int)link.Value);
        return isOwn;
    }
}
