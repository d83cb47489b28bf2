namespace Bodkin.Cli.UserTools;

/// <summary>What a user's tool is built with: the engine, or the library for GPU kernels.</summary>
/// <param name="Settings">The name of its .props and .targets files in <see cref="ToolSdk.Folder"/>.</param>
internal sealed record ToolKind(string Settings)
{
    public static ToolKind Cpu => new("Bodkin.Tool");

    public static ToolKind Gpu => new("Bodkin.Gpu");

    /// <summary>The folder beside this executable with the stock GPU tools, the layer and their library.</summary>
    public static string GpuFolder => Path.Join(Path.GetDirectoryName(ToolSdk.Folder), "gpu");

    /// <exception cref="FailureException">It is not there.</exception>
    public static string GpuFile(string name) => Path.Join(GpuFolder, name) is var path && File.Exists(path)
        ? path
        : throw new FailureException($"'bodkin gpu' needs {path}, which 'make' builds beside bodkin");

    public CacheKey NewKey() =>
        this == Gpu ? new CacheKey().Add(File.ReadAllBytes(GpuFile("Bodkin.Gpu.dll"))) : new CacheKey();
}
