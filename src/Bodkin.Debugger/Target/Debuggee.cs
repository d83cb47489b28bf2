using System.Diagnostics;
using Bodkin.Linux;

namespace Bodkin.Debugger.Target;

/// <summary>
/// The program as a debugger controls it: when one thread has a reason to stop, all stop, and one reason is reported.
/// This is the debugger's half, which never waits for a thread. The threads' half is in the other file.
/// </summary>
/// <remarks>Callbacks take this lock inside the engine's, so nothing that needs the engine's runs under it.</remarks>
internal sealed partial class Debuggee
{
    private const int InterruptSignal = (int)Signal.Interrupt, TrapSignal = (int)Signal.Trap;

    // A thread in an uninterruptible sleep, or in the tool's code, cannot stop. After this long it counts as stopped
    // anyway.
    private static readonly TimeSpan s_stopTimeout = TimeSpan.FromSeconds(3);

    private readonly Lock _lock = new();
    private readonly Dictionary<ProgramThread, DebugThread> _threads = [];
    private readonly Supervisor _supervisor;
    private volatile bool _isOn;
    private volatile bool _isConnected;
    private long? _heldSince;
    private bool _isInterrupted;

    public Debuggee(Tool tool, ToolHooks hooks)
    {
        (Tool, Hooks) = (tool, hooks);
        Watchpoints = new Watchpoints(hooks.Stacks, ArmWatchpoint);
        hooks.Watchers.Insert(0, Watchpoints);
        hooks.Watchers.Add(hooks.Stacks);
        _supervisor = tool.Supervise(Stopped);
        tool.OnThreadStart(thread => hooks.Stacks.Check(thread.Context));
        tool.OnSignal(signal => hooks.Stacks.Check(signal.Context));
        tool.OnSignalReturn(signal => hooks.Stacks.Check(signal.Context));
        tool.OnThreadEnd(Remove);
        tool.OnSignal(NoteHandler);
    }

    public Tool Tool { get; }

    public ToolHooks Hooks { get; }

    public int ProcessId { get; private set; }

    /// <summary>Called by a thread that has stopped or ended.</summary>
    public Action? Changed { get; set; }

    /// <summary>
    /// Changes take effect when the program is resumed. Hardware and software breakpoints work alike, but the debugger
    /// removes each kind separately.
    /// </summary>
    public HashSet<(ulong Address, bool IsHardware)> Breakpoints { get; } = [];

    public Watchpoints Watchpoints { get; }

    /// <summary>The signals that the debugger does not want to see.</summary>
    public HashSet<int> PassedSignals { get; set; } = [];

    public bool IsHeld => _heldSince is not null;

    public DebugThread[] Threads
    {
        get
        {
            lock (_lock)
            {
                return [.. _threads.Values.OrderBy(thread => thread.Thread.Index)];
            }
        }
    }

    /// <summary>Takes charge of the program, whose first thread is starting.</summary>
    public void Begin(ProgramThread first, bool holds)
    {
        (ProcessId, _isOn, _heldSince) = (first.ProcessId, true, holds ? Stopwatch.GetTimestamp() : null);
        Reinstrument();
    }

    /// <summary>In a forked child, which is not debugged.</summary>
    public void End()
    {
        _isOn = false;
        _threads.Clear();
        Disconnect();
        _supervisor.Instrumenter = null;
    }

    /// <summary>Translates all code anew, for the watchers that are active now.</summary>
    public void Reinstrument()
    {
        Hooks.Stacks.Reset();
        IWatcher[] active = [.. Hooks.Watchers.Where(watcher => watcher.IsActive)];
        _supervisor.Instrumenter = active.Length == 0
            ? null
            : trace => Array.ForEach(active, watcher => watcher.Instrument(trace));
    }

    public void Connect()
    {
        _supervisor.StopsForSignals = true;
        lock (_lock)
        {
            (_isConnected, _heldSince) = (true, null);
            HoldAll();
        }
    }

    /// <summary>Lets the program run on as if no debugger had been there.</summary>
    public void Disconnect()
    {
        Breakpoints.Clear();
        Watchpoints.Wanted.Clear();
        PassedSignals = [];
        ApplyChanges();
        _supervisor.StopsForSignals = false;
        lock (_lock)
        {
            (_isConnected, _isInterrupted, _heldSince) = (false, false, null);
            foreach (DebugThread thread in _threads.Values)
            {
                int signal = thread.Reported is StopCause.Signal(not (InterruptSignal or TrapSignal) and int number)
                    ? number
                    : 0;
                thread.Pending.Clear();
                Prepare(thread, new Resumption(Resumption.AllThreads, signal, IsStep: false));
                Release(thread);
            }
        }
    }

    public void Interrupt()
    {
        lock (_lock)
        {
            _isInterrupted = true;
            HoldAll();
        }
    }

    /// <summary>The thread to show a debugger that has just connected, once all have stopped.</summary>
    public DebugThread? TryTakeFirstStop()
    {
        lock (_lock)
        {
            DebugThread? thread = HaveAllStopped()
                ? _threads.Values.MinBy(each => (each.Pending.Count == 0, each.Stop is null, each.Thread.Index))
                : null;
            thread?.Reported = new StopCause.Connection();
            return thread;
        }
    }

    /// <summary>The thread whose stop is to be reported, once all have stopped.</summary>
    /// <param name="last">The one that was reported last. Others come first, so that none is starved.</param>
    public DebugThread? TryTakeStop(DebugThread last)
    {
        lock (_lock)
        {
            if (!_threads.Values.Any(thread => !thread.IsHeld))
            {
                // The threads that were let go may all have ended.
                HoldAll();
            }

            if (!HaveAllStopped())
            {
                return null;
            }

            DebugThread chosen = _threads.Values.Where(HasPendingStop)
                .MinBy(each => (!each.IsStepped, each.Thread.Index <= last.Thread.Index, each.Thread.Index))
                ?? _threads.Values.MinBy(each => (each.Resumption is null, each.Stop is null, each.Thread.Index))!;
            chosen.Report(otherwise: _isInterrupted ? new StopCause.Interrupt() : new StopCause.Pause());
            _isInterrupted = false;
            return chosen;
        }
    }

    /// <summary>Why a thread has stopped, for a debugger that asks about each.</summary>
    public StopCause? Explain(DebugThread thread)
    {
        lock (_lock)
        {
            return thread.Reported ?? (thread.Pending.Count > 0 ? thread.Report(new StopCause.Pause()) : null);
        }
    }

    /// <summary>
    /// Resumes each thread by the first resumption that names it, unless one of those threads has a stop still to
    /// report.
    /// </summary>
    public void Resume(IReadOnlyList<Resumption> resumptions)
    {
        ApplyChanges();
        lock (_lock)
        {
            foreach (DebugThread thread in _threads.Values)
            {
                // A breakpoint that is still there will stop the thread again.
                thread.Pending.RemoveAll(cause => cause is StopCause.Breakpoint or StopCause.Step
                    || (cause is StopCause.Watch hit && !Watchpoints.Contains(hit.Watchpoint)));
                Prepare(thread, resumptions.Cast<Resumption?>().FirstOrDefault(
                    each => each!.Value.Thread is var id && (id == Resumption.AllThreads || id == thread.Thread.Id)));
            }

            if (!_threads.Values.Any(HasPendingStop))
            {
                _heldSince = null;
                foreach (DebugThread thread in _threads.Values.Where(thread => thread.Resumption is not null))
                {
                    Release(thread);
                }
            }
        }
    }

    /// <summary>Makes a thread die by <c>SIGKILL</c>, which lets the tool report. False if none is able to.</summary>
    public bool TryKill()
    {
        lock (_lock)
        {
            DebugThread? victim = _threads.Values.FirstOrDefault(thread => thread.Stop is not null);
            if (victim is not null)
            {
                Prepare(victim, new Resumption(victim.Thread.Id, (int)Signal.Kill, IsStep: false));
                Release(victim);
            }

            return victim is not null;
        }
    }

    private static bool HasPendingStop(DebugThread thread) => thread is { Resumption: not null, Pending.Count: > 0 };

    private static void Prepare(DebugThread thread, Resumption? resumption)
    {
        (thread.Resumption, thread.Reported) = (resumption, null);
        if (resumption is { Signal: not 0 and int signal })
        {
            thread.Stop?.Signal = signal;
        }
    }

    private static void Release(DebugThread thread)
    {
        (thread.IsHeld, thread.Stop) = (false, null);
        Supervisor.Wake(thread.Thread);
    }

    // Debuggers remove all their breakpoints at each stop and insert them again. Applying only the net change keeps
    // that from flushing any code.
    private void ApplyChanges()
    {
        _supervisor.SetBreakpoints(Breakpoints.Select(breakpoint => breakpoint.Address));
        if (Watchpoints.ApplyChanges())
        {
            Reinstrument();
        }
    }

    private void HoldAll()
    {
        _heldSince ??= Stopwatch.GetTimestamp();
        foreach (DebugThread thread in _threads.Values.Where(thread => !thread.IsHeld))
        {
            thread.IsHeld = true;
            Supervisor.Interrupt(thread.Thread);
        }
    }

    private bool HaveAllStopped() => _heldSince is long since && _threads.Count > 0
        && (_threads.Values.All(thread => thread.Stop is not null) || Stopwatch.GetElapsedTime(since) > s_stopTimeout);
}
