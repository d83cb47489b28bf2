using System.Text;
using System.Text.Unicode;

namespace Bodkin.Profiles;

/// <summary>A source file as one module was built from it.</summary>
internal readonly record struct SourceFile(ProfileModule Module, string Path);

/// <summary>The source lines around a profile's locations, kept because the files may change or go.</summary>
internal sealed class SourceExcerpts
{
    private const int Margin = 5;
    private const int LargestFile = 32 << 20;
    private const int LongestLine = 300;

    public Dictionary<SourceFile, SortedDictionary<int, string>> Files { get; } = [];

    /// <summary>Reads from the files that exist now.</summary>
    public static SourceExcerpts Read(IEnumerable<Location> locations)
    {
        var excerpts = new SourceExcerpts();
        foreach (IGrouping<SourceFile, int> file in LinesAround(locations))
        {
            string[] lines = ReadLines(file.Key.Path);
            file.Where(line => line <= lines.Length)
                .ForEach(line => excerpts.Add(file.Key, line, lines[line - 1].Shortened(LongestLine)));
        }

        return excerpts;
    }

    /// <summary>The numbers of the lines that are shown for some locations.</summary>
    public static ILookup<SourceFile, int> LinesAround(IEnumerable<Location> locations) => locations
        .SelectMany(location => location.Frames().Select(
            frame => (File: new SourceFile(location.Function.Module, frame.File), frame.Line)))
        .Where(source => source.Line is > 0 and < int.MaxValue - Margin)
        .Distinct()
        .SelectMany(source => Enumerable.Range(source.Line - Margin, Margin + 1 + Margin)
            .Where(line => line > 0).Select(line => source with { Line = line }))
        .Distinct()
        .ToLookup(source => source.File, source => source.Line);

    public void Add(SourceFile file, int line, string text)
    {
        if (!Files.TryGetValue(file, out SortedDictionary<int, string>? lines))
        {
            Files[file] = lines = [];
        }

        lines.TryAdd(line, text);
    }

    public string? Find(SourceFile file, int line) => Files.GetValueOrDefault(file)?.GetValueOrDefault(line);

    private static string[] ReadLines(string path)
    {
        try
        {
            // The program chose the path. A pipe or a device has no length, and could be read for ever.
            var file = new FileInfo(path);
            bool isPlain = Path.IsPathRooted(path)
                && (file.ResolveLinkTarget(returnFinalTarget: true) ?? file)
                    is FileInfo { Exists: true, Length: > 0 and <= LargestFile };
            return isPlain ? Split(File.ReadAllBytes(path)) : [];
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return [];
        }
    }

    // The text is taken as UTF-8 if it is valid, or else as Latin-1. A byte order mark overrides both.
    private static string[] Split(byte[] content)
    {
        using var reader =
            new StreamReader(new MemoryStream(content), Utf8.IsValid(content) ? Encoding.UTF8 : Encoding.Latin1);
        List<string> lines = [];
        while (reader.ReadLine() is string line)
        {
            lines.Add(line.TrimEnd());
        }

        return [.. lines];
    }
}
