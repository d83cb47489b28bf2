using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.Execution;

internal sealed partial class Dispatcher
{
    private readonly Supervision? _supervision = thread.Engine.Tool.Supervision;

    /// <summary>Runs the thread on, or for one instruction if it is at a breakpoint or is being stepped.</summary>
    private Fault? ContinueSupervised(Supervision supervision)
    {
        ulong start = Guest.Rip;

        // An instruction that is unfinished has passed its breakpoint already.
        bool isAtBreakpoint = supervision.HasBreakpointAt(start);
        if (isAtBreakpoint && !_unfinished.Contains(Position))
        {
            Stop(StopReason.Breakpoint);
            if (Guest.Rip != start || Context.Attention != 0)
            {
                return null;
            }
        }

        if (Guest.Flags.HasFlag(CpuFlags.Trap))
        {
            return Step();
        }

        Fault? fault = Continue(oneInstruction: isAtBreakpoint || thread.IsStepped);
        bool hasRun = fault is null && (Guest.Rip != start || Context.Exit == ExitReason.LookupMiss);
        if (hasRun && thread is { IsStepped: true, HasEnded: false })
        {
            Stop(StopReason.Step);
        }

        return fault;
    }

    private void Stop(StopReason reason)
    {
        ulong address = Guest.Rip;
        Signal sent = _supervision!.Stop(thread, reason);
        if (sent != 0)
        {
            Deliver(fault: null, sent);
        }

        if (Guest.Rip != address)
        {
            (Context.Exit, _version) = (ExitReason.Interrupted, 0);
        }
    }
}
