namespace Bodkin.Attach;

/// <summary>What <c>/proc</c> says of a process or thread. All of it is empty once that has gone.</summary>
internal readonly record struct ProcFolder(string Root)
{
    public ProcFolder(int id)
        : this($"/proc/{id}")
    {
    }

    public static ProcFolder Own => new("/proc/thread-self");

    /// <summary>Whether it has ended, and is only waiting for its parent or its other threads.</summary>
    public bool HasEnded => Status("State") is "" or ['Z' or 'X', ..];

    public OsString this[string name] => new($"{Root}/{name}");

    public static OsString ReadFile(OsString path)
    {
        Result file = Files.Open(path, OpenOptions.Read);
        var content = new MemoryStream();
        Span<byte> part = stackalloc byte[(int)Page.Size];
        while (!file.Failed && Files.Read((int)file.Value, (ulong)content.Length, part) is > 0 and int length)
        {
            content.Write(part[..length]);
        }

        Files.Close((int)file.Value);
        return OsString.FromBytes(content.ToArray());
    }

    public OsString Read(string name) => ReadFile(this[name]);

    /// <summary>A field of <c>status</c>.</summary>
    public string Status(string field)
    {
        string start = $"{field}:";
        string? line = Array.Find(Read("status").Raw.Split('\n'), l => l.StartsWith(start, StringComparison.Ordinal));
        return line?[start.Length..].Trim() ?? "";
    }

    public int StatusNumber(string field) => int.TryParse(Status(field), out int number) ? number : 0;

    /// <summary>The names in <c>task</c> or <c>fd</c>, in the kernel's order.</summary>
    public List<int> List(string folder)
    {
        try
        {
            return [.. Directory.GetFileSystemEntries(this[folder].Raw).Select(Path.GetFileName).Select(int.Parse!)];
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            return [];
        }
    }
}
