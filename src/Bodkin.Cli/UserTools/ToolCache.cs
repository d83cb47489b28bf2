namespace Bodkin.Cli.UserTools;

/// <summary>
/// The folder of built tools. An entry appears whole, by a rename, and is never written to, so any number of processes
/// may share the folder and the user may delete it at any time.
/// </summary>
internal static class ToolCache
{
    private const long MaxBytes = 512 << 20;
    private const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite | UnixFileMode.UserExecute;

    public static string Folder => field ??= UserFiles.AsText(
        Launch.Variable("XDG_CACHE_HOME") is { IsAbsolute: true } caches ? new OsString("bodkin").Within(caches)
        : Launch.Variable("HOME") is { IsAbsolute: true } home ? new OsString(".cache/bodkin").Within(home)
        : throw new FailureException("there is no folder to keep built tools in: set HOME or XDG_CACHE_HOME"));

    public static string? Find(string name) => Path.Join(Folder, name) is var path && File.Exists(path) ? path : null;

    /// <summary>Moves a file in, and returns its new path.</summary>
    public static string Add(string name, string file)
    {
        // The file may be on another file system, and a crash must not leave a part of it under its final name.
        string draft = Path.Join(Folder, $"{Guid.NewGuid():N}.draft");
        File.Move(file, draft);
        using (var stream = new FileStream(draft, FileMode.Open, FileAccess.Read))
        {
            Kernel.Call(SystemCall.Fsync, stream.SafeFileHandle.Descriptor());
        }

        string path = Path.Join(Folder, name);
        File.Move(draft, path, overwrite: true);
        return path;
    }

    /// <summary>Waits for whoever else is building the same thing.</summary>
    public static FileLock Lock(string name)
    {
        try
        {
            Directory.CreateDirectory(Folder, Private);
            return new FileLock(Path.Join(Folder, $"{name}.lock"));
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            throw new FailureException($"cannot keep built tools in {Folder} (see XDG_CACHE_HOME): {problem.Message}");
        }
    }

    /// <summary>Removes the tools that were used longest ago, and what interrupted builds left behind.</summary>
    public static void Trim()
    {
        FileSystemInfo[] entries = Array.FindAll(new DirectoryInfo(Folder).GetFileSystemInfos(), IsOwn);
        Array.Sort(entries, (a, b) => LastUse(b).CompareTo(LastUse(a)));
        long total = 0;
        foreach (FileSystemInfo entry in entries)
        {
            bool isTemporary =
                entry.Extension is ".lock" or ".draft" or Shortcut.Extension or ToolBuild.FolderExtension;
            total += !isTemporary && entry is FileInfo { Exists: true } file ? file.Length : 0;
            if (isTemporary ? entry.LastWriteTimeUtc < DateTime.UtcNow.AddDays(-1) : total > MaxBytes)
            {
                Remove(entry.FullName);
            }
        }
    }

    /// <summary>Removes a file or a folder if it can: another process may be doing the same.</summary>
    public static void Remove(string path)
    {
        try
        {
            if (Directory.Exists(path))
            {
                Directory.Delete(path, recursive: true);
            }
            else
            {
                File.Delete(path);
            }
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            // It is tried again at the next build.
        }
    }

    private static bool IsOwn(FileSystemInfo entry) =>
        Path.GetFileNameWithoutExtension(entry.Name) is { Length: CacheKey.Length } key
        && key.All(char.IsAsciiHexDigit);

    // Executing a file updates its access time, about once a day, at no cost to us.
    private static DateTime LastUse(FileSystemInfo entry) =>
        entry.LastAccessTimeUtc > entry.LastWriteTimeUtc ? entry.LastAccessTimeUtc : entry.LastWriteTimeUtc;
}
