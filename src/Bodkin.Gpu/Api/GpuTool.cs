using System.Diagnostics.CodeAnalysis;
using Bodkin.Gpu.Hosting;

namespace Bodkin.Gpu;

/// <summary>
/// A tool for OpenCL kernels. Create one from the command line, say what it wants to see, and call <see cref="Run"/>.
/// </summary>
/// <remarks>
/// The tool is a process of its own, the program's parent. Its callbacks run one at a time, and serve all the
/// program's threads and child processes.
/// </remarks>
public sealed class GpuTool
{
    private readonly ToolHost _host;

    /// <summary>Makes the one tool of this process.</summary>
    /// <param name="args">The tool's options, then <c>--</c>, then the program and its arguments.</param>
    public GpuTool(string[] args) => _host = new ToolHost(args);

    /// <summary>The name in the help and of the default report. Unless set, it is that of the tool's file.</summary>
    public string Name { get => _host.Name; init => _host.Name = value; }

    /// <summary>A sentence for the help.</summary>
    public string Description { get; init; } = "";

    /// <summary>Whether launches are timed. See <see cref="Launch.Nanoseconds"/>.</summary>
    public bool MeasuresTime { get => _host.Callbacks.MeasuresTime; set => _host.Callbacks.MeasuresTime = value; }

    /// <summary>Whether this is <c>bodkin gpu rewrite</c>, in which only the build and error callbacks run.</summary>
    public bool IsOffline => _host.Arguments.IsOffline;

    /// <summary>The report, which <c>-o</c> names. It can be written once <see cref="Run"/> has been called.</summary>
    public TextWriter Output => _host.Output;

    /// <summary>The same file, for binary formats.</summary>
    public Stream OutputStream => _host.Output.BaseStream;

    /// <summary>
    /// Calls back to instrument a kernel, before its first launch. A kernel that the program builds again from the
    /// same code, or for another device, is the same <see cref="Kernel"/>.
    /// </summary>
    public void OnKernelBuild(Action<Kernel> callback) => _host.Callbacks.Builds.Add(callback);

    /// <summary>Calls back when the program enqueues a kernel, before the runtime sees that.</summary>
    public void OnLaunch(Action<Launch> callback) => _host.Callbacks.Launches.Add(callback);

    /// <summary>Calls back when a launch has run to its end, instrumented or not.</summary>
    public void OnComplete(Action<Launch> callback) => _host.Callbacks.Completions.Add(callback);

    /// <summary>
    /// Calls back with each <see cref="KernelError"/>. Without such a callback they are listed at the end of the
    /// report, and a <see cref="ErrorKind.ToolMistake"/> also goes to standard error and makes the status 125.
    /// </summary>
    public void OnError(Action<KernelError> callback) => _host.Callbacks.Errors.Add(callback);

    /// <summary>Calls back when the program has ended in any way, with its status as a shell would give it.</summary>
    public void OnExit(Action<int> callback) => _host.Callbacks.Exits.Add(callback);

    /// <summary>Declares an option that takes no value, and returns whether it was given.</summary>
    /// <param name="name">The option with its dashes, such as <c>--verbose</c>.</param>
    /// <param name="help">What it does, for <c>--help</c>.</param>
    public bool Flag(string name, string help) => _host.Arguments.Flag(name, help);

    /// <summary>Declares an option with a value, and returns that. <see cref="Run"/> refuses a bad one.</summary>
    /// <param name="name">
    /// The option with its dashes, and perhaps what the help is to call its value, as in <c>--save DIR</c>. The value
    /// follows the option, or an <c>=</c>. Integers may start with <c>0x</c>.
    /// </param>
    /// <param name="help">What it does, for <c>--help</c>, which adds the default.</param>
    /// <param name="defaultValue">The value if it is not given.</param>
    public T Option<T>(string name, string help, T defaultValue)
        where T : IParsable<T> => _host.Arguments.Option(name, help, defaultValue);

    /// <summary>Declares an option that may be given many times, and returns its values in order.</summary>
    public IReadOnlyList<T> Options<T>(string name, string help)
        where T : IParsable<T> => _host.Arguments.Parsed<T>(name, help);

    /// <summary>Declares an option whose value is a member of an enumeration, in any letter case.</summary>
    public T Choice<T>(string name, string help, T defaultValue)
        where T : struct, Enum => _host.Arguments.Choice(name, help, defaultValue);

    /// <summary>
    /// Declares <c>--format</c> as a <see cref="Choice"/>. Without it, a report whose name ends in a dot and one of the
    /// choices has that format.
    /// </summary>
    public T Format<T>(string help, T defaultValue)
        where T : struct, Enum => _host.Arguments.Format(help, defaultValue);

    /// <summary>Ends the process with a usage error, for options that parse but make no sense.</summary>
    [DoesNotReturn]
    [SuppressMessage("Performance", "CA1822", Justification = "All that a tool does goes through its instance.")]
    public void RejectOptions(string message) => new HostException(message, HostException.Usage).Exit();

    /// <summary>Writes a line to standard error.</summary>
    [SuppressMessage("Performance", "CA1822", Justification = "All that a tool does goes through its instance.")]
    public void Warn(string message) => HostException.Say(message);

    /// <summary>Runs the program. The process then ends as the program did.</summary>
    [DoesNotReturn]
    public void Run() => _host.Run(Description);
}
