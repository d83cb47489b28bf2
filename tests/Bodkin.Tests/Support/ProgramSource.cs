namespace Bodkin.Tests.Support;

/// <summary>A C, C++ or assembly test program, and the directives in the comments of its first lines.</summary>
internal sealed class ProgramSource(string relativePath)
{
    private const int DirectiveLines = 20;

    private readonly string[] head =
        [.. File.ReadLines(Repository.Program(relativePath)).Take(DirectiveLines).Select(line => line.Trim())];

    public string FullPath { get; } = Repository.Program(relativePath);

    public string Folder => Path.GetDirectoryName(FullPath)!;

    /// <summary><c>// compiler: NAME</c></summary>
    public string Compiler =>
        Directive("compiler").SingleOrDefault(Path.GetExtension(FullPath) == ".cpp" ? "g++" : "gcc");

    /// <summary><c>// build: FLAGS</c>, which follow the source on the compiler's command line.</summary>
    public IEnumerable<string> BuildFlags => Directive("build");

    /// <summary><c>// library: NAME.c</c>, built from libraries/ into libNAME.so beside the executable.</summary>
    public IEnumerable<ProgramSource> Libraries =>
        Directive("library").Select(name => new ProgramSource(Path.Combine(Folder, "libraries", name)));

    /// <summary><c>// bodkin: OPTIONS</c></summary>
    public IEnumerable<string> EngineOptions => Directive("bodkin");

    /// <summary><c>// racy</c>: one run may miss the fault that the program looks for.</summary>
    public bool IsRacy => head.Contains("// racy");

    /// <summary>The files that the first lines include by a path relative to this one.</summary>
    public IEnumerable<string> IncludedFiles =>
        head.Where(line => line.StartsWith("#include \"", StringComparison.Ordinal))
            .Select(line => Path.Combine(Folder, line.Split('"')[1]))
            .Where(File.Exists);

    /// <summary>The programs below a folder of tests/programs, as paths relative to that folder.</summary>
    public static IEnumerable<string> FindAll(string folder) =>
        from file in Directory.EnumerateFiles(Repository.Program(folder), "*", SearchOption.AllDirectories)
        let name = Path.GetRelativePath(Repository.Program(folder), file)
        where Path.GetExtension(name) is ".c" or ".cpp" or ".S" && !name.Split('/').Contains("libraries")
        orderby name
        select name;

    private IEnumerable<string> Directive(string name)
    {
        var prefix = $"// {name}:";
        return head.Where(line => line.StartsWith(prefix, StringComparison.Ordinal))
            .SelectMany(line => line[prefix.Length..].Split(' ', StringSplitOptions.RemoveEmptyEntries));
    }
}
