using Bodkin.Linux;

namespace Bodkin.Debugger.Target;

/// <summary>Why a thread has stopped, as the debugger is told.</summary>
internal abstract record Cause
{
    /// <summary>The debugger has connected.</summary>
    public sealed record Connection : Cause;

    /// <summary>The thread has no reason of its own.</summary>
    public sealed record Pause : Cause;

    public sealed record Interrupt : Cause;

    public sealed record Breakpoint : Cause;

    public sealed record Step : Cause;

    public sealed record Signal(int Number) : Cause;

    /// <summary>The instruction at <paramref name="Instruction"/> touches a watchpoint's byte.</summary>
    public sealed record Watch(Watchpoint Watchpoint, ulong Address, ulong Instruction) : Cause;

    public sealed record ToolBreak(string Message) : Cause;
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

    /// <summary>Whether it is to stand still.</summary>
    public bool IsHeld { get; set; }

    /// <summary>Set while it does.</summary>
    public ThreadStop? Stop { get; set; }

    /// <summary>
    /// Its x87 registers as it stopped. Only the thread itself can move them from and to the processor.
    /// </summary>
    public X87State X87 { get; set; } = new();

    /// <summary>What the debugger has yet to be told, oldest first.</summary>
    public List<Cause> Pending { get; } = [];

    /// <summary>What it has been told since it last let threads go on.</summary>
    public Cause? Reported { get; set; }

    /// <summary>What it then asked of this one.</summary>
    public Resumption? Resumption { get; set; }

    /// <summary>What will be pending once the next instruction has run. Only the thread itself uses this.</summary>
    public Cause.Watch? Watch { get; set; }

    /// <summary>That ends a step. Only the thread itself uses this.</summary>
    public bool HasEnteredHandler { get; set; }

    public bool IsStepped => Resumption is { IsStep: true };

    /// <summary>Marks the next thing to tell as told, and returns it.</summary>
    public Cause Report(Cause otherwise)
    {
        Reported = Pending.FirstOrDefault() ?? otherwise;
        Pending.Remove(Reported);
        if (Reported is Cause.Signal && Stop is not null)
        {
            // From here on the debugger decides whether the thread gets it.
            Stop.Signal = 0;
        }

        return Reported;
    }
}
