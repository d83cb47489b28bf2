using System.Diagnostics.CodeAnalysis;
using System.Text;
using Bodkin.Gpu.Compiling;
using Bodkin.Gpu.Protocol;
using Bodkin.Linux;

namespace Bodkin.Gpu.Hosting;

/// <summary>A tool's process from start to end: its command line, its report, the program and its status.</summary>
internal sealed class ToolHost(string[] args)
{
    /// <summary>Set by the command. Without it, the layer is looked for beside the tool.</summary>
    private const string LayerVariable = "BODKIN_GPU_LAYER";

    private const string LayersVariable = "OPENCL_LAYERS";

    // From its second run on, pyopencl would otherwise load device binaries, which cannot be instrumented.
    private const string NoCacheVariable = "PYOPENCL_NO_CACHE";

    private StreamWriter? _output;

    public Arguments Arguments { get; } = new(args);

    public Callbacks Callbacks { get; } = new();

    public string Name { get; set; } = ProgramProcess.OwnName;

    public StreamWriter Output => _output ?? throw new InvalidOperationException("The report is opened by Run.");

    public static T WithFile<T>(string failure, Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            throw new HostException($"{failure}: {problem.Message}");
        }
    }

    public static FileStream Create(string path) => new(path, FileMode.Create, FileAccess.Write, FileShare.ReadWrite);

    [DoesNotReturn]
    public void Run(string description)
    {
        WaitStatus status = default;
        try
        {
            string? path = Arguments.Output($"The report (default: {Name}.out), or the rewritten module")?.Text;
            if (Arguments.AsksForHelp())
            {
                StandardStream.Output.Print(Arguments.Help(Name, description));
                Environment.Exit(0);
            }

            Arguments.Check(Name);
            status = Arguments.IsOffline ? Rewrite(path) : RunProgram(path ?? $"{Name}.out");
        }
        catch (HostException failure)
        {
            failure.Exit();
        }

        ProgramProcess.EndLike(Callbacks.HasFailed ? WaitStatus.Exited(HostException.Failure) : status);
    }

    private WaitStatus Rewrite(string? path)
    {
        _ = path ?? throw new HostException("name the rewritten module with -o", HostException.Usage);
        Toolchain.Require(Toolchain.Validator);
        _output = new StreamWriter(StandardStream.Output) { AutoFlush = true };
        OfflineRewrite.Run(Arguments.Module, path, Callbacks).ForEach(_output.WriteLine);
        return WaitStatus.Exited(0);
    }

    private WaitStatus RunProgram(string report)
    {
        string layer = Environment.GetEnvironmentVariable(LayerVariable)
            ?? Path.Join(AppContext.BaseDirectory, "Bodkin.Gpu.Layer.so");
        if (!File.Exists(layer))
        {
            throw new HostException($"the OpenCL layer {layer} is missing");
        }

        if (Callbacks.Builds.Count > 0)
        {
            Toolchain.Require(
                Toolchain.Clang, Toolchain.Optimizer, Toolchain.Linker, Toolchain.Translator, Toolchain.Validator);
        }

        report = report.Replace("%p", $"{Environment.ProcessId}", StringComparison.Ordinal);
        _output =
            WithFile($"cannot write {report}", () => new StreamWriter(OpenReport(report), new UTF8Encoding(false)));
        var session = new Session(Callbacks);
        WaitStatus status;
        using (Server server = WithFile("cannot make a temporary folder", () => new Server(session, Callbacks)))
        {
            string others = Environment.GetEnvironmentVariable(LayersVariable) ?? "";
            status = ProgramProcess.Run(Arguments.Rest.Length, new()
            {
                [LayerVariable] = null,
                [LayersVariable] = $"{others}:{server.Listable(layer)}".TrimStart(':'),
                [Channel.AddressVariable] = server.Address,
                [NoCacheVariable] =
                    Environment.GetEnvironmentVariable(NoCacheVariable) ?? (Callbacks.Builds.Count > 0 ? "1" : null),
            });
        }

        session.End(status.ShellStatus);
        return WithFile($"cannot write {report}", () =>
        {
            foreach ((string line, int times) in Callbacks.Unhandled)
            {
                _output.WriteLine(times == 1 ? $"# {line}" : $"# {line} ({times} times)");
            }

            _output.Flush();
            if (!Console.IsErrorRedirected)
            {
                HostException.Say($"report in {Path.GetFullPath(report)}");
            }

            return status;
        });
    }

    private static Stream OpenReport(string path) =>
        Files.DescriptorNamedBy(OsString.FromText(path)) is int file ? new StandardStream(file) : Create(path);
}
