using System.Diagnostics.CodeAnalysis;

namespace Bodkin.Cli.UserTools;

/// <summary>A tool that the user wrote: it is built once, and from then on found in the cache.</summary>
internal abstract class UserTool(OsString source)
{
    /// <summary>The file, as the user named it.</summary>
    public OsString Source => source;

    /// <summary>What the lock on building this tool goes by.</summary>
    protected abstract string Identity { get; }

    /// <summary>The tool at a path, or null if that is not the name of one. Nothing is read yet.</summary>
    public static UserTool? At(OsString path) =>
        path.Raw.EndsWith(".cs", StringComparison.OrdinalIgnoreCase) ? new FileTool(path)
        : path.Raw.EndsWith(".csproj", StringComparison.OrdinalIgnoreCase) ? new ProjectTool(path)
        : null;

    /// <summary>Becomes the tool, which inherits all that this process did.</summary>
    [DoesNotReturn]
    public void Run(OsString[] arguments)
    {
        // A tool takes its name, and that of its report, from its first argument.
        string file = source.FileName.Raw;
        OsString[] command = [new(file[..file.LastIndexOf('.')] is { Length: > 0 } name ? name : "tool"), .. arguments];
        string executable;
        Result result;
        do
        {
            // Another process may trim the cache between the two steps.
            executable = Executable();
            result = Launch.Replace(OsString.FromText(executable), command);
        }
        while (result.Error == Errno.ENOENT && !File.Exists(executable));

        throw new FailureException($"cannot execute {executable}, built from {source}: {result.Message}");
    }

    /// <summary>The path of the executable in the cache. It is built if need be.</summary>
    public string Executable()
    {
        if (FindBuilt() is string cached)
        {
            return cached;
        }

        using FileLock turn = ToolCache.Lock(Identity);
        if (FindBuilt() is string builtMeanwhile)
        {
            return builtMeanwhile;
        }

        ToolCache.Trim();
        using var build = new ToolBuild(source);
        return Build(build);
    }

    protected abstract string? FindBuilt();

    /// <summary>Builds the tool and puts it in the cache.</summary>
    protected abstract string Build(ToolBuild build);
}
