namespace Bodkin.Tests.Support;

/// <summary>Builds the C, C++ and assembly programs under tests/programs.</summary>
internal static class Compiler
{
    private static readonly string IncludeFolder = Repository.Program("include");

    private static readonly string[] CommonFlags =
        ["-O2", "-Wall", "-Wextra", "-Werror", "-D_GNU_SOURCE", "-pthread", "-I", IncludeFolder];

    private static readonly Lazy<string> Version =
        new(() => new Command("/", ["gcc", "--version"]).Run().ExpectSuccess().Output);

    /// <summary>Returns the path of the executable, which is named after its source.</summary>
    public static string Build(string relativePath, params string[] extraFlags)
    {
        var source = new ProgramSource(relativePath);
        var name = Path.GetFileNameWithoutExtension(relativePath);
        string[] sources = [source.FullPath, .. source.Libraries.Select(library => library.FullPath)];
        var headers = Directory.GetFiles(Repository.Program(""), "*.h", SearchOption.AllDirectories);
        string[] settings = [relativePath, Version.Value, .. CommonFlags, .. extraFlags];
        string[] files = [.. sources, .. source.IncludedFiles, .. headers];
        return Path.Combine(BuildCache.Get(settings, files, BuildInto), name);

        void BuildInto(string folder)
        {
            foreach (var library in source.Libraries)
            {
                var file = Path.Combine(folder, $"lib{Path.GetFileNameWithoutExtension(library.FullPath)}.so");
                Compile(source.Compiler, library, file, ["-shared", "-fPIC"]);
            }

            Compile(source.Compiler, source, Path.Combine(folder, name), ["-L", folder, .. extraFlags]);
        }
    }

    private static void Compile(string compiler, ProgramSource source, string output, string[] flags)
    {
        string[] words = [compiler, .. CommonFlags, "-o", output, source.FullPath, .. source.BuildFlags, .. flags];
        new Command(Repository.Root, words).Run().ExpectSuccess();
    }
}
