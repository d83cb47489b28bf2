using Bodkin.Host;
using Bodkin.Probing;
using Bodkin.Processes;
using Bodkin.SystemCalls;

namespace Bodkin.Tooling;

internal sealed partial class Session
{
    /// <summary>Whether the program runs natively, because the tool or the user has asked for that.</summary>
    public bool UsesProbes { get => field || Options.Probes; set; }

    private void CheckProbes()
    {
        if (UsesProbes && Options.Process is not null)
        {
            throw new FailureException("probe mode cannot attach to a running process", FailureStatus.Usage);
        }

        string? conflict = !UsesProbes ? null
            : Callbacks.Trace is not null || Options is not { Skip: 0, Length: null } ? "see instructions"
            : Options.OnlyRoutines.Count > 0 ? "see instructions for --only-routine"
            : Callbacks is not { SystemCall: null, SystemCallReturn: null } ? "see system calls"
            : Callbacks is not { Signal: null, SignalReturn: null, Interceptors.Count: 0 } ? "see signals"
            : Callbacks.Supervisor is not null ? "serve a debugger"
            : Memory.Shadow.All.Count > 0 ? "keep shadow memory"
            : GeneratesCode ? "generate code"
            : null;
        if (conflict is not null)
        {
            throw new FailureException(
                $"{Name} has to {conflict}, which it cannot in probe mode: there the program runs natively, and " +
                "only the entries and exits of routines are seen",
                FailureStatus.Usage);
        }
    }

    private void RunProbed(GuestThread thread, SystemCallRouter systemCalls)
    {
        if (UsesProbes)
        {
            ProbeMode.Run(this, thread, systemCalls);
        }
    }

    public void RequireCache(string what)
    {
        if (UsesProbes)
        {
            throw new InvalidOperationException($"A tool cannot {what} in probe mode.");
        }
    }
}
