using System.Text;

namespace Bodkin.Cli.UserTools;

/// <summary>
/// A tool with a project of its own. Only MSBuild knows which files that reads, so each build leaves a list of them in
/// the cache, and the executable is kept under the content of those files.
/// </summary>
internal sealed class ProjectTool(OsString source, ToolKind kind) : UserTool(source, kind)
{
    protected override string Identity => field ??= Kind.NewKey().Add(Encoding.UTF8.GetBytes(Project)).ToString();

    private string Project => field ??= Path.GetFullPath(UserFiles.AsText(Source.Within(Files.WorkingDirectory())));

    private string ListName => $"{Identity}.inputs";

    protected override string? FindBuilt()
    {
        _ = UserFiles.Read(Source);
        return ToolCache.Find(ListName) is string list
            ? ToolCache.Find(KeyOf(ProjectInputs.Expand(File.ReadAllLines(list))))
            : null;
    }

    protected override string Build(ToolBuild build)
    {
        if (Project.Split('%').Skip(1).Any(rest => rest.Length >= 2 && rest[..2].All(char.IsAsciiHexDigit)))
        {
            throw new FailureException($"cannot build {Source}: MSBuild misreads a path with % and two hex digits");
        }

        DateTime start = Directory.GetLastWriteTimeUtc(build.Folder);
        string executable = build.Publish(Project, aliases: []);
        string[] listed = ProjectInputs.WithImports(build.Inputs());

        // Rejects a source that is not Unicode, whose code page the compiler would guess.
        foreach (string file in listed.Where(file => file.EndsWith(".cs", StringComparison.Ordinal)))
        {
            _ = SourceText.Decode(File.ReadAllBytes(file), OsString.FromText(file));
        }

        string list = Path.Join(build.Folder, ListName);
        File.WriteAllLines(list, listed);
        ToolCache.Add(ListName, list);

        // A file that was saved during the build may not be in the executable, which then serves for this run alone.
        List<string> inputs = ProjectInputs.Expand(listed);
        string key = KeyOf(inputs);
        DateTime end = DateTime.UtcNow;
        bool isStale = inputs.Select(File.GetLastWriteTimeUtc).Any(saved => saved > start && saved <= end);
        return ToolCache.Add(isStale ? Guid.NewGuid().ToString("N") : key, executable);
    }

    private string KeyOf(List<string> inputs)
    {
        CacheKey key = Kind.NewKey();
        foreach (string file in inputs.Where(File.Exists))
        {
            key.Add(Encoding.UTF8.GetBytes(file)).Add(File.ReadAllBytes(file));
        }

        return key.ToString();
    }
}
