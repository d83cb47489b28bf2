using Bodkin.Signals;

namespace Bodkin.Processes;

/// <summary>
/// What the threads of one process share. A child of <c>vfork</c> is another process in the same engine.
/// </summary>
internal sealed class GuestProcess(SignalTable signals, GuestLimits limits, bool borrowsMemory)
{
    private int _threads;

    public SignalTable Signals => signals;

    public GuestLimits Limits => limits;

    /// <summary>Whether the memory, and so the tool and its report, are another process's.</summary>
    public bool BorrowsMemory { get; private set; } = borrowsMemory;

    public bool HasOneThread => _threads == 1;

    public void AddThread() => Interlocked.Increment(ref _threads);

    /// <summary>True if that was the last.</summary>
    public bool RemoveThread() => Interlocked.Decrement(ref _threads) == 0;

    public void BecomeForkedChild() => (_threads, BorrowsMemory) = (1, false);
}
