namespace Bodkin.Soak;

/// <summary>Reads a text file with an entry on each line, and comments that start with #.</summary>
internal static class ListFile
{
    public static IEnumerable<string[]> Read(string path) => File.Exists(path)
        ? File.ReadLines(path)
            .Select(line => line.Split([' ', '\t'], StringSplitOptions.RemoveEmptyEntries))
            .Where(words => words is [[not '#', ..], ..])
        : throw new SoakException($"there is no {path}; run this from the repository's root");
}
