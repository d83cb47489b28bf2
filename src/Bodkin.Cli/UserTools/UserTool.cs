using System.Diagnostics.CodeAnalysis;

namespace Bodkin.Cli.UserTools;

/// <summary>A tool that the user wrote: it is built once, and from then on found in the cache.</summary>
internal abstract class UserTool(OsString source, ToolKind kind)
{
    /// <summary>The file, as the user named it.</summary>
    public OsString Source => source;

    protected ToolKind Kind => kind;

    /// <summary>The name of the lock that is held while this tool is built.</summary>
    protected abstract string Identity { get; }

    /// <summary>The tool at a path, or null if that is not the name of one. Nothing is read yet.</summary>
    public static UserTool? At(OsString path, ToolKind? kind = null) =>
        path.Raw.EndsWith(".cs", StringComparison.OrdinalIgnoreCase) ? new FileTool(path, kind ?? ToolKind.Cpu)
        : path.Raw.EndsWith(".csproj", StringComparison.OrdinalIgnoreCase) ? new ProjectTool(path, kind ?? ToolKind.Cpu)
        : null;

    /// <summary>Becomes the tool, which inherits all that this process did, and any more variables.</summary>
    [DoesNotReturn]
    public void Run(OsString[] arguments, params OsString[] variables)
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
            AddShortcut(executable);
            result = Launch.Replace(OsString.FromText(executable), command, variables);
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

        using FileLock buildLock = ToolCache.Lock(Identity);
        if (FindBuilt() is string builtMeanwhile)
        {
            return builtMeanwhile;
        }

        ToolCache.Trim();
        using var build = new ToolBuild(source, kind);
        return Build(build);
    }

    protected abstract string? FindBuilt();

    /// <summary>Adds a <see cref="Shortcut"/>, if this kind of tool can have one.</summary>
    protected virtual void AddShortcut(string executable)
    {
    }

    /// <summary>Builds the tool and puts it in the cache.</summary>
    protected abstract string Build(ToolBuild build);
}
