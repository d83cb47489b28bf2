using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Linux;

namespace Bodkin.Tools.Tracking;

/// <summary>
/// Makes the threads of all processes take turns at a file or stream, from before a system call until it is recorded.
/// The records are then in the kernel's order. A lock is a word of the <see cref="SharedTable"/> with its holder's id.
/// </summary>
/// <remarks>
/// No callback may wait, since that would hold up the holder's own. The program's call is replaced with a short sleep,
/// and is then made again. A holder that has been killed, stopped or put to sleep soon loses the lock.
/// </remarks>
internal sealed unsafe class Turn(int thread)
{
    private const int HasWaiters = 1 << 30;
    private const int FutexWait = (int)FutexOperation.Wait, FutexWake = (int)FutexOperation.Wake;
    private const long Restart = -(long)Errno.ERESTARTSYS;
    private const long SleepNanoseconds = 10_000_000;
    private const long PatienceMilliseconds = 250, LongPatienceMilliseconds = 3000;

    private static readonly nint s_sleep = NewTimeout();

    private readonly List<nint> _held = [];
    private bool _isSleeping;
    private int _idleHolder;
    private long _idleSince;

    /// <summary>Takes a lock, or gives up those that it has and puts the call off.</summary>
    /// <param name="word">The lock.</param>
    /// <param name="call">The call that is about to be made.</param>
    /// <param name="wouldBlock">Whether the call would have to wait anyway, so that it may as well wait here.</param>
    public bool TryTake(ref int word, SystemCallEvent call, bool wouldBlock = false)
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
        (call.Number, _isSleeping) = (SystemCall.Futex, true);
        (call[0], call[1]) = ((ulong)Unsafe.AsPointer(ref word), FutexWait);
        (call[2], call[3]) = ((ulong)(holder | HasWaiters), (ulong)s_sleep);
        return false;
    }

    /// <summary>After a call: if it was only the sleep, has the program's own made again.</summary>
    public bool TryRetry(SystemCallEvent call)
    {
        bool wasSleeping = _isSleeping;
        (call.Result, _isSleeping) = (wasSleeping ? Restart : call.Result, false);
        return wasSleeping;
    }

    public void Release()
    {
        foreach (nint word in _held)
        {
            if ((Interlocked.CompareExchange(ref *(int*)word, 0, thread) & ~HasWaiters) == thread
                && Interlocked.CompareExchange(ref *(int*)word, 0, thread | HasWaiters) == (thread | HasWaiters))
            {
                Kernel.Call(SystemCall.Futex, (long)word, FutexWake, int.MaxValue);
            }
        }

        _held.Clear();
    }

    private static nint NewTimeout()
    {
        var secondsAndNanoseconds = (long*)NativeMemory.AllocZeroed(2, sizeof(long));
        secondsAndNanoseconds[1] = SleepNanoseconds;
        return (nint)secondsAndNanoseconds;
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
