using System.Diagnostics;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Signals;

namespace Bodkin.Processes;

internal enum GatheringRole
{
    /// <summary>Some thread did not come in time. The caller runs on, and will be summoned again.</summary>
    CalledOff,

    /// <summary>All have come. The caller must do what they came for, and then dismiss them.</summary>
    Leader,

    Dismissed,
}

/// <summary>
/// Brings all of the program's threads to a halt between two instructions, outside the tool's calls, so that the engine
/// can detach. One that is inside such a call may need a lock that a halted one holds. So nobody waits for long, and
/// whoever comes late starts the next attempt.
/// </summary>
internal sealed class Gathering(ThreadList threads)
{
    private static readonly TimeSpan s_patience = TimeSpan.FromMilliseconds(250);

    private readonly Lock _lock = new();
    private readonly HashSet<GuestThread> _present = [];
    private volatile bool _isWanted;
    private bool _isComplete;

    public bool IsWanted => _isWanted;

    /// <summary>Opens once the first thread has taken the signals that the kernel would have given it.</summary>
    public Latch FirstThreadServed { get; } = new();

    /// <summary>The caller is busy or a thread of the tool's, so no <c>exec</c> is under way.</summary>
    public void Request()
    {
        lock (_lock)
        {
            if (!_isWanted)
            {
                _isWanted = true;
                SummonAll();
            }
        }
    }

    /// <summary>For the calling thread, if it is new or could not come before.</summary>
    public void Remind(GuestThread thread) =>
        Interlocked.Or(ref thread.Context.Attention, _isWanted ? Attention.Stop : 0);

    /// <summary>For a thread that runs none of the program's code from now on.</summary>
    public void Excuse(GuestThread thread)
    {
        lock (_lock)
        {
            thread.IsExcused = true;
            if (_isWanted)
            {
                SummonAll();
                _present.FirstOrDefault()?.Wake();
            }
        }
    }

    /// <summary>Waits for the others. The caller blocks all signals, and holds none.</summary>
    public GatheringRole Join(GuestThread thread)
    {
        lock (_lock)
        {
            Nudge.DiscardPending();
            _present.Add(thread);
            if (_present.Count == 1)
            {
                SummonAll();
            }
        }

        for (long start = Stopwatch.GetTimestamp(); ; thread.Sleep(s_patience))
        {
            lock (_lock)
            {
                if (!_isComplete && _present.Contains(thread))
                {
                    if (!threads.Any(_present, static (other, present) => !other.IsExcused && !present.Contains(other)))
                    {
                        _isComplete = true;
                        return GatheringRole.Leader;
                    }

                    if (Stopwatch.GetElapsedTime(start) >= s_patience)
                    {
                        Release();
                    }
                }

                if (!_present.Contains(thread))
                {
                    return _isComplete ? GatheringRole.Dismissed : GatheringRole.CalledOff;
                }
            }
        }
    }

    public void Dismiss()
    {
        lock (_lock)
        {
            if (!_present.Any(thread => thread.Id == Kernel.ProcessId))
            {
                FirstThreadServed.Open(Result.Success);
            }

            Release();
        }
    }

    /// <summary>A forked child stays under the tool.</summary>
    public void Reset()
    {
        _present.Clear();
        _isWanted = false;
    }

    private void Release()
    {
        foreach (GuestThread thread in _present)
        {
            thread.Wake();
        }

        _present.Clear();
    }

    private void SummonAll() => threads.Any(_present, static (thread, present) =>
    {
        // With the bit set, a thread changes its mask no further before it has stopped.
        bool isSummoned = !thread.IsExcused && !thread.Process.BorrowsMemory && !present.Contains(thread)
            && (Interlocked.Or(ref thread.Context.Attention, Attention.Stop) & Attention.Stop) == 0;
        if (isSummoned && thread != GuestThread.Current && thread.Id != 0)
        {
            bool isIgnored = thread.Process.Signals[Nudge.Usual].IsIgnored;
            Nudge.Send(Kernel.ProcessId, thread.Id, isIgnored ? SignalSet.All : thread.Signals.Mask);
        }

        return isSummoned;
    });
}
