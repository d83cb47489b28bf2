namespace Bodkin.Cli.UserTools;

/// <summary>Files that the user names. Their paths may be any bytes, which .NET's own classes cannot take.</summary>
internal static class UserFiles
{
    /// <exception cref="FailureException">It is missing, unreadable or no regular file.</exception>
    public static byte[] Read(OsString path)
    {
        Result opened = Files.Open(path, OpenOptions.Read | OpenOptions.NonBlocking);
        if (opened.Failed)
        {
            throw new FailureException($"cannot read {path}: {opened.Message}", FailureStatus.Usage);
        }

        int file = (int)opened.Value;
        FileStatus status = Files.Status(file);
        if (!status.IsRegular || status.Size > (ulong)Array.MaxLength)
        {
            throw new FailureException($"cannot read {path}: it is not a source file", FailureStatus.Usage);
        }

        byte[] content = new byte[status.Size];
        int length = 0;
        while (length < content.Length && Files.Read(file, (ulong)length, content.AsSpan(length)) is > 0 and int more)
        {
            length += more;
        }

        Files.Close(file);
        return length == content.Length ? content : throw new FailureException($"cannot read all of {path}");
    }

    /// <summary>Writes a new file, whole or not at all.</summary>
    /// <exception cref="FailureException">It exists, or cannot be written.</exception>
    public static void Create(OsString path, ReadOnlySpan<byte> content, bool isExecutable)
    {
        Result result = Files.Create(path, isExecutable);
        if (!result.Failed)
        {
            int file = (int)result.Value;
            result = Files.WriteAll(file, content);
            Files.Close(file);
            if (!result.Failed)
            {
                return;
            }

            Files.Remove(path);
        }

        throw new FailureException(
            result.Error == Errno.EEXIST ? $"{path} exists already" : $"cannot write {path}: {result.Message}");
    }

    /// <summary>The path for .NET and MSBuild, which take text.</summary>
    /// <exception cref="FailureException">It is not UTF-8.</exception>
    public static string AsText(OsString path) => OsString.FromText(path.Text) == path
        ? path.Text
        : throw new FailureException($"the .NET SDK cannot use {path}, whose name is not UTF-8");
}
