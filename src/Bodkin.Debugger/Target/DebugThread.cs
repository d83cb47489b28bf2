using Bodkin.Linux;

namespace Bodkin.Debugger.Target;

/// <summary>Why a thread has stopped, as the debugger is told.</summary>
internal abstract record StopCause
{
    /// <summary>The debugger has connected.</summary>
    public sealed record Connection : StopCause;

    /// <summary>The thread has stopped only because all threads must.</summary>
    public sealed record Pause : StopCause;

    public sealed record Interrupt : StopCause;

    public sealed record Breakpoint : StopCause;

    public sealed record Step : StopCause;

    public sealed record Signal(int Number) : StopCause;

    /// <summary>The instruction at <paramref name="Instruction"/> touches a watchpoint's byte.</summary>
    public sealed record Watch(Watchpoint Watchpoint, ulong Address, ulong Instruction) : StopCause;

    public sealed record ToolBreak(string Message) : StopCause;
}

/// <summary>How the debugger wants some threads to go on.</summary>
/// <param name="Thread">The kernel's id for one, or <see cref="AllThreads"/>.</param>
/// <param name="Signal">What they get, or zero.</param>
/// <param name="IsStep">Whether they step.</param>
/// <param name="Range">The code in which they go on stepping.</param>
internal readonly record struct Resumption(int Thread, int Signal, bool IsStep, AddressRange Range = default)
{
    public const int AllThreads = -1;
}

/// <summary>What is known of one thread. The <see cref="Debuggee"/>'s lock guards it.</summary>
internal sealed class DebugThread(ProgramThread thread)
{
    public ProgramThread Thread => thread;

    public Context Context => thread.Context;

    /// <summary>Whether it has been asked to stop.</summary>
    public bool IsHeld { get; set; }

    /// <summary>Set while it is stopped.</summary>
    public ThreadStop? Stop { get; set; }

    /// <summary>
    /// Its x87 registers when it stopped. Only the thread itself can read them from the processor and write them back.
    /// </summary>
    public X87State X87 { get; set; } = new();

    /// <summary>The stops that have yet to be reported to the debugger, oldest first.</summary>
    public List<StopCause> Pending { get; } = [];

    /// <summary>The stop that has been reported since the debugger last resumed the program.</summary>
    public StopCause? Reported { get; set; }

    /// <summary>How the debugger last resumed this thread; null if it did not.</summary>
    public Resumption? Resumption { get; set; }

    /// <summary>
    /// A watchpoint's hit, to be reported once the next instruction has run. Only the thread itself uses this.
    /// </summary>
    public StopCause.Watch? Watch { get; set; }

    /// <summary>Whether it has entered a signal handler, which ends a step. Only the thread itself uses this.</summary>
    public bool HasEnteredHandler { get; set; }

    public bool IsStepped => Resumption is { IsStep: true };

    /// <summary>Takes the oldest pending stop, or the given one if there is none, and notes it as reported.</summary>
    public StopCause Report(StopCause otherwise)
    {
        Reported = Pending.FirstOrDefault() ?? otherwise;
        Pending.Remove(Reported);
        if (Reported is StopCause.Signal && Stop is not null)
        {
            // From here on the debugger decides whether the thread gets it.
            Stop.Signal = 0;
        }

        return Reported;
    }
}
