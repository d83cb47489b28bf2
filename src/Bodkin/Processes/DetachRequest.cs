using Bodkin.Host;
using Bodkin.Signals;

namespace Bodkin.Processes;

/// <summary>
/// Whether the engine is to detach. Once it is, some thread always has an interrupt pending, until all have been
/// parked at the same time.
/// </summary>
internal sealed class DetachRequest(Safepoint safepoint)
{
    private int _isMade;

    public bool IsMade => Volatile.Read(ref _isMade) != 0;

    /// <summary>Set once the tool has reported, and the process is the kernel's again.</summary>
    public bool IsGranted { get; set; }

    /// <summary>Opens once the main thread has taken the pending signals, for which the kernel prefers it.</summary>
    public Latch FirstThreadServed { get; } = new();

    /// <summary>The caller is busy or a thread of the tool's, so no <c>exec</c> is under way.</summary>
    public void Make()
    {
        if (Interlocked.Exchange(ref _isMade, 1) == 0)
        {
            safepoint.InterruptAll();
        }
    }

    /// <summary>Makes the calling thread try to detach, if it is new or could not be parked before.</summary>
    public void Remind(GuestThread thread) =>
        Interlocked.Or(ref thread.Context.Attention, IsMade ? Attention.Interrupt : 0);

    /// <summary>Stops waiting for a thread that runs no more guest code. The others may have given up on it.</summary>
    public void Exempt(GuestThread thread)
    {
        thread.RunsGuestCode = false;
        Interlocked.MemoryBarrier();
        if (IsMade)
        {
            safepoint.InterruptAll();
        }
    }

    /// <summary>A forked child stays under the tool.</summary>
    public void Withdraw() => _isMade = 0;
}
