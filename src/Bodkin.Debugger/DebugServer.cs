using System.Diagnostics;
using Bodkin.Debugger.Protocol;
using Bodkin.Debugger.Target;

namespace Bodkin.Debugger;

/// <summary>
/// Lets gdb or lldb debug the program, through GDB's remote protocol. The debugger sees neither the translated code nor
/// the tool. The properties start as the <c>--debug</c> options say, and can be changed before <see cref="Tool.Run"/>.
/// </summary>
public sealed class DebugServer
{
    private static readonly TimeSpan s_pollInterval = TimeSpan.FromMilliseconds(10);

    // A process has only one tool.
    private static DebugServer? s_instance;

    private readonly Tool _tool;
    private readonly DebugOptions _options;
    private readonly ToolHooks _hooks;
    private Server? _server;
    private bool _hasStarted;

    private DebugServer(Tool tool, DebugOptions options) => (_tool, _options, _hooks) = (tool, options, new(tool));

    /// <summary>Whether a debugger can connect, and whether the program waits for one.</summary>
    public DebugMode Mode { get => _options.Mode; set => Settings.Mode = value; }

    /// <summary>The TCP port. If it is zero, a free one is chosen when the program starts.</summary>
    public ushort Port { get => _options.Port; set => Settings.Port = value; }

    /// <summary>Whether the notice on how to connect is left out.</summary>
    public bool IsSilent { get => _options.IsSilent; set => Settings.IsSilent = value; }

    /// <summary>Whether other machines may connect. Other users of this one never may.</summary>
    public bool AllowsRemote { get => _options.AllowsRemote; set => Settings.AllowsRemote = value; }

    /// <summary>The state of the connection to a debugger.</summary>
    public DebugStatus Status =>
        _server?.Status ?? (_hasStarted || Mode == DebugMode.Off ? DebugStatus.Disabled : DebugStatus.Unconnectable);

    /// <summary>Which debugger has connected.</summary>
    public DebuggerKind Debugger => _server?.Debugger ?? DebuggerKind.Unknown;

    /// <summary>Null unless a debugger can connect.</summary>
    internal Debuggee? Debuggee { get; private set; }

    internal ToolHooks Hooks => _hooks;

    private DebugOptions Settings =>
        _hasStarted ? throw new InvalidOperationException("That can only be set before Run.") : _options;

    /// <summary>A tool's server. The first call must come before <see cref="Tool.Run"/>.</summary>
    public static DebugServer Of(Tool tool)
    {
        OfferToEveryTool();
        return s_instance ??= new DebugServer(tool, new DebugOptions(tool));
    }

    /// <summary>
    /// Gives this process's tool the <c>--debug</c> options and, unless it asks for its server, a
    /// <see cref="DebugShell"/>. Every tool that Bodkin builds starts by calling this.
    /// </summary>
    public static void OfferToEveryTool()
    {
        Tool.Starting -= Start;
        Tool.Starting += Start;
    }

    /// <summary>
    /// From an analysis routine or a replacement: stops the program in the debugger once the routine has returned. The
    /// thread goes on from its context, at once if there is no debugger. As with <see cref="Context.ExecuteAt"/>, the
    /// calls there then run, even if it is this one, so the tool must not stop for ever.
    /// </summary>
    /// <param name="context">The routine's <see cref="Arg.Context"/>, which it may have changed.</param>
    /// <param name="message">What the debugger shows.</param>
    /// <param name="waitsForDebugger">Whether the program waits, if a debugger could connect and none has.</param>
    public void Break(Context context, string message, bool waitsForDebugger = false)
    {
        context.ExecuteAt(context.InstructionPointer);
        Debuggee?.Break(context.Thread, message, waitsForDebugger);
    }

    /// <summary>
    /// On a thread of the program's: waits until a debugger has connected. That stops the program, once the caller has
    /// returned to it.
    /// </summary>
    /// <param name="limit">How long to wait, or null for ever.</param>
    /// <returns>False if the time has run out, or no debugger can connect.</returns>
    public bool WaitForDebugger(TimeSpan? limit = null)
    {
        long start = Stopwatch.GetTimestamp();
        while (Status == DebugStatus.Unconnected && !(Stopwatch.GetElapsedTime(start) >= limit))
        {
            Supervisor.Sleep(s_pollInterval);
        }

        return Status == DebugStatus.Connected;
    }

    /// <summary>Adds an interpreter of <c>monitor</c> commands. They are asked in the order of their adding.</summary>
    /// <param name="interpret">
    /// Returns the reply, which is shown as it is, or null to pass the command on. It runs on a thread of the tool's.
    /// </param>
    public void AddInterpreter(Func<DebugCommand, string?> interpret) =>
        _hooks.Interpreters = [.. _hooks.Interpreters, interpret];

    /// <summary>Undoes <see cref="AddInterpreter"/>.</summary>
    public void RemoveInterpreter(Func<DebugCommand, string?> interpret) =>
        _hooks.Interpreters = Array.FindAll(_hooks.Interpreters, other => other != interpret);

    /// <summary>Lets the tool see one kind of stop before the debugger does.</summary>
    /// <param name="kind">The kind. A later call for the same one replaces this.</param>
    /// <param name="forward">
    /// Runs on the thread, and returns whether the debugger is told. If not, the thread goes on from its context. It
    /// must not move a breakpoint or step that it forwards. Null ends the interception.
    /// </param>
    public void Intercept(DebugEvent kind, Func<Context, bool>? forward) => _hooks.Interceptors[(int)kind] = forward;

    /// <summary>
    /// Shows the debugger a 64-bit register of the tool's own. Call it before <see cref="Tool.Run"/>.
    /// </summary>
    /// <param name="name">Its name, in letters, digits and underscores.</param>
    /// <param name="read">Gives a stopped thread's value.</param>
    /// <param name="write">Sets it.</param>
    /// <exception cref="ArgumentException">The name is not such a one.</exception>
    public void AddRegister(string name, Func<ProgramThread, ulong> read, Action<ProgramThread, ulong> write)
    {
        _ = Settings;
        _hooks.Registers.Add(name != "" && name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter == '_')
            ? new ToolRegister(name, read, write)
            : throw new ArgumentException($"'{name}' is no name for a register.", nameof(name)));
    }

    private static void Start(Tool tool)
    {
        if (s_instance is null && new DebugOptions(tool) is { Mode: not DebugMode.Off } options)
        {
            s_instance = new DebugServer(tool, options);
            new DebugShell(tool).Enable();
        }

        s_instance?.Start();
    }

    private void Start()
    {
        bool isExcluded = _tool.Command is [string name, ..]
            && _options.Excluded.Any(excluded => excluded == name || excluded == Path.GetFileName(name));
        _hasStarted = true;
        if (Mode != DebugMode.Off && !isExcluded)
        {
            Debuggee = new Debuggee(_tool, _hooks);
            _server = new Server(_tool, _options, Debuggee);
        }
    }
}
