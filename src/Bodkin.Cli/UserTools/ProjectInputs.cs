using System.IO.Enumeration;

namespace Bodkin.Cli.UserTools;

/// <summary>Completes MSBuild's list of the files that a project is built from.</summary>
internal static class ProjectInputs
{
    private static readonly string[] Settings =
        ["Directory.Build.props", "Directory.Build.targets", "Directory.Packages.props"];

    /// <summary>Adds the files that are imported by a plain path. MSBuild does not tell a target about those.</summary>
    public static string[] WithImports(IEnumerable<string> listed)
    {
        List<string> files = [.. listed.Where(File.Exists).Distinct()];
        for (int i = 0; i < files.Count; i++)
        {
            if (Path.GetExtension(files[i]) is ".csproj" or ".props" or ".targets")
            {
                files.AddRange([.. ImportsOf(files[i]).Except(files)]);
            }
        }

        return [.. files];
    }

    /// <summary>Adds the files that would join the build just by being there: new sources and new settings.</summary>
    public static List<string> Expand(string[] listed)
    {
        List<string> files = [.. listed];
        foreach (string project in listed.Where(file => Path.GetExtension(file) is ".csproj" && File.Exists(file)))
        {
            string? folder = Path.GetDirectoryName(project)!;
            files.AddRange(SourcesUnder(folder));
            for (; folder is not null; folder = Path.GetDirectoryName(folder))
            {
                files.AddRange(Settings.Select(name => Path.Join(folder, name)));
            }
        }

        files = [.. files.Distinct()];
        files.Sort(StringComparer.Ordinal);
        return files;
    }

    private static FileSystemEnumerable<string> SourcesUnder(string folder) => new(
        folder,
        (ref FileSystemEntry entry) => entry.ToFullPath(),
        new EnumerationOptions { RecurseSubdirectories = true })
    {
        ShouldIncludePredicate = (ref FileSystemEntry entry) => Path.GetExtension(entry.FileName) is ".cs" or ".resx",
        ShouldRecursePredicate = (ref FileSystemEntry entry) =>
            entry.FileName is not ("bin" or "obj") || !entry.Directory.SequenceEqual(entry.RootDirectory),
    };

    // An XML reader would add to the start-up time of every stock tool, and a file too many does no harm here.
    private static IEnumerable<string> ImportsOf(string file) => File.ReadAllText(file).Split("<Import").Skip(1)
        .SelectMany(element => element.Split('>')[0].Split('"', '\''))
        .Select(quoted => quoted.Replace("$(MSBuildThisFileDirectory)", "./", StringComparison.Ordinal))
        .Select(path => Path.GetFullPath(path.Replace('\\', '/'), Path.GetDirectoryName(file)!))
        .Where(File.Exists);
}
