using System.Runtime.CompilerServices;

namespace Bodkin.Tools.Tracking;

/// <summary>
/// Makes the threads of all processes take turns at a file or stream, from before a system call until it is recorded.
/// The records are then in the kernel's order. A lock is a word of the <see cref="SharedTable"/> with its holder's id.
/// </summary>
/// <remarks>
/// A thread that finds a lock taken gives up all of its own, waits briefly, and starts again. A holder that has been
/// killed, stopped or put to sleep soon loses the lock.
/// </remarks>
internal sealed unsafe class Turn(int thread)
{
    private const int HasWaiters = 1 << 30;
    private const long PatienceMilliseconds = 250, LongPatienceMilliseconds = 3000;

    private static readonly TimeSpan s_waitLimit = TimeSpan.FromMilliseconds(10);

    private readonly List<nint> _held = [];
    private (nint Word, int Value) _wanted;
    private int _idleHolder;
    private long _idleSince;

    /// <summary>Takes a lock, or gives up those that it has. The caller must then <see cref="WaitToRetry"/>.</summary>
    /// <param name="word">The lock.</param>
    /// <param name="wouldBlock">Whether the call would have to wait anyway, so that it may as well wait here.</param>
    public bool TryTake(ref int word, bool wouldBlock = false)
    {
        int holder = Interlocked.CompareExchange(ref word, thread, 0) & ~HasWaiters;
        if (holder == 0 || holder == thread || HasLostPatience(holder, wouldBlock))
        {
            _idleHolder = 0;
            Interlocked.CompareExchange(ref word, thread | HasWaiters, holder | HasWaiters);
            _held.Add((nint)Unsafe.AsPointer(ref word));
            return true;
        }

        Release();
        Interlocked.CompareExchange(ref word, holder | HasWaiters, holder);
        _wanted = ((nint)Unsafe.AsPointer(ref word), holder | HasWaiters);
        return false;
    }

    /// <summary>False if no lock was missed, or if the call has been put off for a signal.</summary>
    public bool WaitToRetry(SystemCallEvent call)
    {
        ((nint word, int value), _wanted) = (_wanted, default);
        return word != 0 && call.Wait(ref *(int*)word, value, s_waitLimit);
    }

    public void Release()
    {
        foreach (nint word in _held)
        {
            if ((Interlocked.CompareExchange(ref *(int*)word, 0, thread) & ~HasWaiters) == thread
                && Interlocked.CompareExchange(ref *(int*)word, 0, thread | HasWaiters) == (thread | HasWaiters))
            {
                SystemCallEvent.WakeAll(ref *(int*)word);
            }
        }

        _held.Clear();
    }

    private bool HasLostPatience(int holder, bool wouldBlock)
    {
        long now = Environment.TickCount64;
        Activity activity = holder != _idleHolder || wouldBlock ? Activity.Busy : Activities.Of(holder);
        if (activity == Activity.Busy)
        {
            (_idleHolder, _idleSince) = (holder, now);
        }

        return now - _idleSince > (activity == Activity.Idle ? PatienceMilliseconds : LongPatienceMilliseconds);
    }
}
