namespace Bodkin.Debugger.Target;

// The half of Debuggee that runs on the program's threads.
internal sealed partial class Debuggee
{
    // Until a debugger has connected, a stopped thread wakes this often to let its signals be delivered.
    private static readonly TimeSpan s_signalInterval = TimeSpan.FromMilliseconds(100);

    public void Add(ProgramThread started)
    {
        if (IsDebugged(started))
        {
            lock (_lock)
            {
                _threads[started] = new DebugThread(started) { Resumption = default(Resumption) };
                if (IsHeld)
                {
                    HoldAll();
                }
            }
        }
    }

    public void Break(ProgramThread caller, string message, bool waits)
    {
        if (Find(caller) is DebugThread thread)
        {
            lock (_lock)
            {
                // Several conditions that one routine finds met give one stop.
                if ((_isConnected || waits) && !thread.Pending.Exists(cause => cause is StopCause.ToolBreak))
                {
                    thread.Pending.Add(new StopCause.ToolBreak(message));
                    HoldAll();
                }
            }
        }
    }

    // A child that shares this memory is another process, which the debugger knows nothing of.
    private bool IsDebugged(ProgramThread thread) => _isOn && thread.ProcessId == ProcessId;

    private DebugThread? Find(ProgramThread thread)
    {
        if (!IsDebugged(thread))
        {
            return null;
        }

        lock (_lock)
        {
            return _threads.GetValueOrDefault(thread);
        }
    }

    private void Remove(ProgramThread ended)
    {
        if (IsDebugged(ended) && !ended.MayResume)
        {
            lock (_lock)
            {
                _threads.Remove(ended);
            }

            Changed?.Invoke();
        }
    }

    private void NoteHandler(SignalEvent signal)
    {
        if (Find(signal.Thread) is { IsStepped: true } thread)
        {
            thread.HasEnteredHandler = true;
            Supervisor.Interrupt(signal.Thread);
        }
    }

    // A watchpoint is reported after its instruction. So the thread leaves its trace, and steps.
    private void ArmWatchpoint(Context context, Watchpoint watchpoint, ulong address)
    {
        if (Find(context.Thread) is { Watch: null } thread)
        {
            thread.Watch = new StopCause.Watch(watchpoint, address, context.InstructionPointer);
            context.ExecuteAt(context.InstructionPointer);
            Supervisor.Interrupt(context.Thread);
        }
    }

    private void Stopped(ThreadStop stop)
    {
        if (Find(stop.Thread) is not DebugThread thread)
        {
            stop.IsStepping = false;
            return;
        }

        StopCause? cause = _isConnected ? FindCause(thread, stop) : null;
        bool isHeld, hasReason;
        lock (_lock)
        {
            // A stop that the tool has asked for ends a step too.
            if (cause is not null && _isConnected && !(cause is StopCause.Step && thread.Pending.Count > 0))
            {
                thread.Pending.Add(cause);
                HoldAll();
            }

            (isHeld, hasReason) = (thread.IsHeld, thread.Pending.Count > 0);
        }

        if (isHeld)
        {
            _ = hasReason || !_isConnected || Hooks.Forwards(DebugEvent.AsyncBreak, thread.Context);
            WaitWhileHeld(thread, stop);
        }

        if (stop.Signal != 0 || stop.Reason == StopReason.Step
            || thread.Watch?.Instruction != thread.Context.InstructionPointer)
        {
            thread.Watch = null;
        }

        Hooks.Stacks.Check(thread.Context);
        stop.IsStepping = thread.IsStepped || thread.Watch is not null;
    }

    private StopCause? FindCause(DebugThread thread, ThreadStop stop)
    {
        (bool isInHandler, thread.HasEnteredHandler) = (thread.HasEnteredHandler, false);
        return stop.Reason switch
        {
            // A stepped thread reports even the signals that the debugger passes, since the step would otherwise end up
            // in a handler unexpectedly.
            StopReason.Signal when thread.IsStepped || !PassedSignals.Contains(stop.Signal) =>
                new StopCause.Signal(stop.Signal),
            StopReason.Breakpoint when Hooks.Forwards(DebugEvent.Breakpoint, thread.Context) =>
                new StopCause.Breakpoint(),
            StopReason.Step when thread.Watch is StopCause.Watch hit && Watchpoints.Contains(hit.Watchpoint) => hit,
            _ when (stop.Reason == StopReason.Step || isInHandler) && thread.Resumption is { IsStep: true } step
                && !step.Range.Contains(thread.Context.InstructionPointer)
                && Hooks.Forwards(DebugEvent.SingleStep, thread.Context) => new StopCause.Step(),
            _ => null,
        };
    }

    private void WaitWhileHeld(DebugThread thread, ThreadStop stop)
    {
        var x87 = new X87State(thread.Context);
        lock (_lock)
        {
            (thread.Stop, thread.X87) = (thread.IsHeld ? stop : null, x87);
        }

        Changed?.Invoke();
        bool isWaiting = true;
        while (isWaiting)
        {
            Supervisor.Sleep(_isConnected ? TimeSpan.FromHours(1) : s_signalInterval);
            lock (_lock)
            {
                thread.Stop = _isConnected ? thread.Stop : null;
                isWaiting = thread.Stop is not null;
                if (!isWaiting && (thread.IsHeld || stop.Reason == StopReason.Breakpoint))
                {
                    // The engine then delivers signals, and looks for a breakpoint again.
                    Supervisor.Interrupt(thread.Thread);
                }
            }
        }

        x87.Restore(thread.Context);
    }
}
