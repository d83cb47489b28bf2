using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Signals;

namespace Bodkin.Processes;

/// <summary>
/// Holds the program's threads between two instructions, or in their system calls, for the tool to look at.
/// </summary>
internal sealed unsafe class ThreadPause(ThreadList threads, AddressSpace space)
{
    private int _isOn;

    /// <summary>Returns once all threads but the caller have stopped. False if another is stopping them.</summary>
    public bool TryBegin(GuestThread? caller)
    {
        if (Interlocked.CompareExchange(ref _isOn, 1, 0) != 0)
        {
            return false;
        }

        threads.Any(caller, IsStillRunning);
        lock (space.Lock)
        {
            space.Cache.Flush();
        }

        while (threads.Any(caller, IsStillRunning))
        {
            if (caller is null)
            {
                Kernel.Yield();
            }
            else
            {
                World.GiveWay(caller.Memory.Pointer);
            }
        }

        return true;
    }

    public void End()
    {
        Volatile.Write(ref _isOn, 0);
        fixed (int* word = &_isOn)
        {
            Kernel.Call(SystemCall.Futex, word, (int)FutexOperation.WakePrivate, int.MaxValue);
        }
    }

    /// <summary>Waits for the end of the pause, in a thread that has been asked to.</summary>
    public void Obey(GuestThread thread)
    {
        fixed (int* word = &_isOn)
        {
            while (Volatile.Read(ref _isOn) != 0)
            {
                World.Sleep(thread.Memory.Pointer, word, 1);
            }
        }
    }

    // Asks a thread to stop, again each time, since it may be new.
    private static bool IsStillRunning(GuestThread thread, GuestThread? caller)
    {
        ref ThreadContext context = ref thread.Context;
        if (thread != caller)
        {
            Interlocked.Or(ref context.Attention, Attention.Pause);
        }

        return thread != caller && (Volatile.Read(ref context.Generation) != 0 || Volatile.Read(ref context.IsBusy));
    }
}
