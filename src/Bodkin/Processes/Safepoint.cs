using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Signals;

namespace Bodkin.Processes;

/// <summary>Where the other threads must be, for a thread that needs them to hold still.</summary>
internal enum SafepointKind
{
    None,

    /// <summary>In the cache or the kernel, where they hold no lock. That is what a fork needs under .NET.</summary>
    OutsideEngine,

    /// <summary>Not in the cache either, so that inlined routines hold still while the tool reports.</summary>
    OutsideCache,

    /// <summary>Between two instructions or in a system call, where the tool can read and change registers.</summary>
    BetweenInstructions,

    /// <summary>Between two instructions and in no system call, from where they can go on natively.</summary>
    ReadyToDetach,
}

/// <summary>
/// Stops the program's threads. For the first two kinds of safepoint the <see cref="SafepointPoll"/> holds them as they
/// enter the engine. For the other two they are <i>parked</i> in the dispatcher. Until all are parked, any of them may
/// still need a safepoint of the first two kinds, for a fork say.
/// </summary>
internal sealed unsafe class Safepoint(ThreadList threads, AddressSpace space)
{
    // A thread in an analysis routine may need a lock that a parked one holds, so a detach times out.
    private const long DetachMilliseconds = 250;

    // Guards the kind of parking and each thread's IsReadyToDetach, so that no nudge goes to a thread that is leaving.
    private readonly Lock _lock = new();
    private SafepointKind _parking;
    private int _unparkings;

    /// <summary>Brings a thread to the dispatcher, out of the cache or of a system call that waits.</summary>
    public static void Interrupt(GuestThread thread, int process)
    {
        // Once the bit is set, the thread cannot change its signal mask before it reaches the dispatcher.
        bool isNew = (Interlocked.Or(ref thread.Context.Attention, Attention.Interrupt) & Attention.Interrupt) == 0;
        if (isNew && thread != GuestThread.Current && thread.Id != 0)
        {
            bool isIgnored = thread.Process.Signals[Nudge.Usual].IsIgnored;
            Nudge.Send(process, thread.Id, isIgnored ? SignalSet.All : thread.Signals.Mask);
        }
    }

    /// <summary>Ends a <see cref="Stop"/>, if the thread has made one.</summary>
    public static void Resume(GuestThread caller) => SafepointPoll.Disarm(caller.Memory.Pointer);

    /// <summary>Returns once the others are outside the engine or the cache, where they stay until resumed.</summary>
    public void Stop(GuestThread caller, SafepointKind kind = SafepointKind.OutsideEngine)
    {
        SafepointPoll.Arm(caller.Memory.Pointer);
        WaitFor(caller, SafepointKind.OutsideEngine);

        // After a flush each thread leaves the cache at the end of its trace, and now none can enter it again.
        if (kind == SafepointKind.OutsideCache && !IsReached(caller, kind))
        {
            space.Retranslate();
            WaitFor(caller, kind);
        }
    }

    /// <summary>Parks the others between instructions. False if they are being parked already.</summary>
    /// <param name="caller">Null for a thread of the tool's.</param>
    public bool TryPark(GuestThread? caller)
    {
        if (!TryBeginParking(caller, SafepointKind.BetweenInstructions))
        {
            return false;
        }

        _ = IsReached(caller, SafepointKind.BetweenInstructions);
        space.Retranslate();
        WaitFor(caller, SafepointKind.BetweenInstructions);
        return true;
    }

    /// <summary>
    /// Called by each thread that is ready to detach. Returns true to the first, with the others parked, if they all
    /// come in time. Otherwise they all run on, and the late one begins the next attempt.
    /// </summary>
    public bool TryParkForDetach(GuestThread caller)
    {
        while (!TryBeginParking(caller, SafepointKind.ReadyToDetach))
        {
            if (Park(caller, SafepointKind.ReadyToDetach))
            {
                return false;
            }

            Park(caller, SafepointKind.BetweenInstructions);
        }

        InterruptAll();
        WaitFor(caller, SafepointKind.ReadyToDetach, until: Environment.TickCount64 + DetachMilliseconds);

        // Under the lock, a thread that has not parked by now will find that it must begin the next attempt.
        lock (_lock)
        {
            bool isReached = IsReached(caller, SafepointKind.ReadyToDetach);
            if (!isReached)
            {
                Unpark();
            }

            return isReached;
        }
    }

    /// <summary>Waits in the dispatcher while threads are being parked for one kind. False if they are not.</summary>
    public bool Park(GuestThread caller, SafepointKind kind)
    {
        int before;
        lock (_lock)
        {
            if (_parking != kind)
            {
                return false;
            }

            (caller.IsReadyToDetach, before) = (kind == SafepointKind.ReadyToDetach, _unparkings);
        }

        fixed (int* word = &_unparkings)
        {
            while (Volatile.Read(ref _unparkings) == before)
            {
                SafepointPoll.Sleep(caller.Memory.Pointer, word, before);
            }
        }

        return true;
    }

    public void Unpark()
    {
        lock (_lock)
        {
            threads.Any(0, static (thread, _) => thread.IsReadyToDetach = false);
            (_parking, _unparkings) = (SafepointKind.None, _unparkings + 1);
            fixed (int* word = &_unparkings)
            {
                Bare.WakeAll(word);
            }
        }
    }

    /// <summary>Interrupts each thread of this process that still runs the program's code.</summary>
    public void InterruptAll()
    {
        lock (_lock)
        {
            threads.Any(Kernel.ProcessId, static (thread, process) =>
            {
                if (thread is { IsReadyToDetach: false, RunsGuestCode: true, Process.BorrowsMemory: false })
                {
                    Interrupt(thread, process);
                }

                return false;
            });
        }
    }

    private static bool HasReached(GuestThread thread, SafepointKind kind)
    {
        ref ThreadContext context = ref thread.Context;
        switch (kind)
        {
            case SafepointKind.OutsideEngine:
                return !Volatile.Read(ref context.IsBusy);
            case SafepointKind.OutsideCache:
                // A child process that shares this memory may have died in the cache.
                return thread.Process.BorrowsMemory || Volatile.Read(ref context.IsInEngine);
            case SafepointKind.BetweenInstructions:
                // The request is repeated at each check, since the thread may be new.
                Interlocked.Or(ref context.Attention, Attention.Park);
                return Volatile.Read(ref context.Generation) == 0 && !Volatile.Read(ref context.IsBusy);
            default:
                return thread.IsReadyToDetach || !thread.RunsGuestCode;
        }
    }

    private bool IsReached(GuestThread? caller, SafepointKind kind) =>
        !threads.Any((caller, kind), static (thread, ask) => thread != ask.caller && !HasReached(thread, ask.kind))
        && (kind != SafepointKind.OutsideEngine || threads.FreeThoseGone());

    private void WaitFor(GuestThread? caller, SafepointKind kind, long? until = null)
    {
        while (!IsReached(caller, kind) && (until is null || Environment.TickCount64 < until))
        {
            SafepointPoll.Yield(caller is null ? null : caller.Memory.Pointer);
        }
    }

    private bool TryBeginParking(GuestThread? caller, SafepointKind kind)
    {
        lock (_lock)
        {
            bool isFirst = _parking == SafepointKind.None;
            _parking = isFirst ? kind : _parking;
            caller?.IsReadyToDetach = isFirst && kind == SafepointKind.ReadyToDetach;
            return isFirst;
        }
    }
}
