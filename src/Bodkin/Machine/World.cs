using System.Runtime.CompilerServices;
using Bodkin.Host;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// Lets one thread keep all others out of the engine. That is what makes <c>fork</c> safe under .NET: a thread that is
/// not <see cref="ThreadContext.IsBusy"/> is in the cache or the kernel, holds no lock, and is of no concern to the
/// collector. The others pay one store and one load, since the thread that stops them issues the barrier for all.
/// </summary>
internal static unsafe class World
{
    private static int s_isStopped;
    private static ThreadContext* s_stopper;

    /// <summary>Marks a thread busy, after waiting for the world to run. This is <see cref="Bare"/>.</summary>
    public static void Enter(ThreadContext* thread)
    {
        Volatile.Write(ref thread->IsBusy, true);
        while (Volatile.Read(ref s_isStopped) != 0 && s_stopper != thread)
        {
            Leave(thread);
            Bare.Wait((int*)Unsafe.AsPointer(ref s_isStopped), 1);
            Volatile.Write(ref thread->IsBusy, true);
        }
    }

    /// <summary>This is <see cref="Bare"/>.</summary>
    public static void Leave(ThreadContext* thread) => Volatile.Write(ref thread->IsBusy, false);

    /// <summary>
    /// Emits <see cref="Enter"/>, which needs an aligned stack and changes the caller-saved registers.
    /// </summary>
    public static void WriteEnter(Assembler a)
    {
        Label running = a.CreateLabel();
        a.mov(Slot.IsBusy.Byte, 1);
        a.mov(rax, (ulong)Unsafe.AsPointer(ref s_isStopped));
        a.cmp(__dword_ptr[rax], 0);
        a.je(running);
        a.mov(rdi, Slot.Self.Qword);
        a.mov(rax, (ulong)(delegate*<ThreadContext*, void>)&Enter);
        a.call(rax);
        a.Label(ref running);
    }

    public static void WriteLeave(Assembler a) => a.mov(Slot.IsBusy.Byte, 0);

    /// <summary>
    /// Lets another thread stop the world, from managed code that holds no lock. The call goes through an unmanaged
    /// pointer so that the collector, too, sees this thread leave.
    /// </summary>
    public static void GiveWay(ThreadContext* thread)
    {
        Kernel.Yield();
        ((delegate* unmanaged<ThreadContext*, void>)(delegate*<ThreadContext*, void>)&Enter)(thread);
    }

    /// <summary>Sleeps while a word holds a value, and is not busy meanwhile. It may wake early.</summary>
    public static void Sleep(ThreadContext* thread, int* word, int value) =>
        ((delegate* unmanaged<ThreadContext*, int*, int, void>)(delegate*<ThreadContext*, int*, int, void>)&SleepBare)(
            thread, word, value);

    /// <summary>From now on no other thread becomes busy. The caller waits for those that are.</summary>
    public static void Stop(ThreadContext* thread)
    {
        while (Interlocked.CompareExchange(ref s_isStopped, 1, 0) != 0)
        {
            GiveWay(thread);
        }

        s_stopper = thread;
        Interlocked.MemoryBarrierProcessWide();
    }

    /// <summary>Does nothing unless this thread has stopped the world.</summary>
    public static void Resume(ThreadContext* thread)
    {
        if (s_stopper != thread)
        {
            return;
        }

        s_stopper = null;
        Volatile.Write(ref s_isStopped, 0);
        Bare.WakeAll((int*)Unsafe.AsPointer(ref s_isStopped));
    }

    private static void SleepBare(ThreadContext* thread, int* word, int value)
    {
        Leave(thread);
        Bare.Wait(word, value);
        Enter(thread);
    }
}
