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

    /// <summary>Opens once the first thread has taken the signals that the kernel would have given it.</summary>
    public Latch FirstThreadServed { get; } = new();

    /// <summary>The caller is busy or a thread of the tool's, so no <c>exec</c> is under way.</summary>
    public void Make()
    {
        if (Interlocked.Exchange(ref _isMade, 1) == 0)
        {
            safepoint.InterruptAll();
        }
    }

    /// <summary>For the calling thread, if it is new or could not be parked before.</summary>
    public void Remind(GuestThread thread) =>
        Interlocked.Or(ref thread.Context.Attention, IsMade ? Attention.Interrupt : 0);

    /// <summary>For a thread that runs none of the program's code from now on. It may have been the late one.</summary>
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
