namespace Bodkin.Debugger;

/// <summary>Whether a debugger can connect, and whether the program waits for one.</summary>
public enum DebugMode
{
    /// <summary>None can.</summary>
    Off,

    /// <summary>The program runs at once, and a debugger may join at any time.</summary>
    RunAtOnce,

    /// <summary>The program is held before its first instruction, until a debugger continues it.</summary>
    StopAtEntry,
}

/// <summary>The state of the connection to a debugger.</summary>
public enum DebugStatus
{
    /// <summary>None can connect: debugging is off, the port is busy, or this is a forked child.</summary>
    Disabled,

    /// <summary>One can connect as soon as the program has started.</summary>
    Unconnectable,

    /// <summary>One can connect.</summary>
    Unconnected,

    /// <summary>One has connected.</summary>
    Connected,
}

/// <summary>What is at the other end of the connection.</summary>
public enum DebuggerKind
{
    /// <summary>Nothing, or a client that has not been recognised.</summary>
    Unknown,

    /// <summary>GDB.</summary>
    Gdb,

    /// <summary>LLDB.</summary>
    Lldb,
}

/// <summary>The reasons for a stop that a tool can intercept.</summary>
public enum DebugEvent
{
    /// <summary>A thread is at a breakpoint of the debugger's.</summary>
    Breakpoint,

    /// <summary>A thread has finished a step.</summary>
    SingleStep,

    /// <summary>
    /// A thread stops since the user has interrupted, or another thread has stopped. An interceptor cannot prevent this
    /// stop.
    /// </summary>
    AsyncBreak,
}

/// <summary>What the user has typed after <c>monitor</c>. All threads are stopped meanwhile.</summary>
public sealed class DebugCommand
{
    internal DebugCommand(string text, ProgramThread thread) => (Text, Thread) = (text, thread);

    /// <summary>The command.</summary>
    public string Text { get; }

    /// <summary>The thread that has the debugger's focus.</summary>
    public ProgramThread Thread { get; }

    /// <summary>That thread's registers. Changes take effect when it goes on.</summary>
    public Context Context => Thread.Context;
}
