using System.Runtime.CompilerServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// The check for a safepoint that a thread makes whenever it enters the engine. From there until it leaves, it is
/// <i>busy</i>. A thread that is not busy is in the cache or the kernel, holds no lock, and is of no concern to the
/// collector. The check costs one store and one load, since the thread that wants a safepoint issues the barrier.
/// </summary>
internal static unsafe class SafepointPoll
{
    private static int s_isArmed;
    private static ThreadContext* s_owner;

    /// <summary>Marks a thread busy, once no other has the poll armed. This is <see cref="Bare"/>.</summary>
    public static void Enter(ThreadContext* thread)
    {
        Volatile.Write(ref thread->IsBusy, true);
        while (Volatile.Read(ref s_isArmed) != 0 && s_owner != thread)
        {
            Leave(thread);
            Bare.Wait((int*)Unsafe.AsPointer(ref s_isArmed), 1);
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
        a.mov(rax, (ulong)Unsafe.AsPointer(ref s_isArmed));
        a.cmp(__dword_ptr[rax], 0);
        a.je(running);
        a.mov(rdi, Slot.Self.Qword);
        a.mov(rax, (ulong)(delegate*<ThreadContext*, void>)&Enter);
        a.call(rax);
        a.Label(ref running);
    }

    public static void WriteLeave(Assembler a) => a.mov(Slot.IsBusy.Byte, 0);

    /// <summary>
    /// Yields the processor and polls, from managed code that holds no lock. The call goes through an unmanaged pointer
    /// so that the collector, too, sees this thread leave.
    /// </summary>
    /// <param name="thread">The caller, or null for a thread of the tool's, which does not poll.</param>
    public static void Yield(ThreadContext* thread)
    {
        Kernel.Yield();
        if (thread != null)
        {
            ((delegate* unmanaged<ThreadContext*, void>)(delegate*<ThreadContext*, void>)&Enter)(thread);
        }
    }

    /// <summary>Sleeps while a word holds a value. It may wake early.</summary>
    /// <param name="thread">The caller, which is not busy meanwhile; or null if it must stay busy.</param>
    /// <param name="word">The word.</param>
    /// <param name="value">The value.</param>
    /// <param name="limit">The longest time to sleep, if there is one.</param>
    public static void Sleep(ThreadContext* thread, int* word, int value, Timestamp* limit = null) =>
        ((delegate* unmanaged<ThreadContext*, int*, int, Timestamp*, void>)
            (delegate*<ThreadContext*, int*, int, Timestamp*, void>)&SleepBare)(thread, word, value, limit);

    /// <summary>From now on no other thread becomes busy.</summary>
    public static void Arm(ThreadContext* thread)
    {
        while (Interlocked.CompareExchange(ref s_isArmed, 1, 0) != 0)
        {
            Yield(thread);
        }

        s_owner = thread;
        Interlocked.MemoryBarrierProcessWide();
    }

    /// <summary>Does nothing unless this thread has armed the poll.</summary>
    public static void Disarm(ThreadContext* thread)
    {
        if (s_owner == thread)
        {
            s_owner = null;
            Volatile.Write(ref s_isArmed, 0);
            Bare.WakeAll((int*)Unsafe.AsPointer(ref s_isArmed));
        }
    }

    private static void SleepBare(ThreadContext* thread, int* word, int value, Timestamp* limit)
    {
        if (thread != null)
        {
            Leave(thread);
        }

        _ = Bare.Call(SystemCall.Futex, (ulong)word, (ulong)FutexOperation.WaitPrivate, (uint)value, (ulong)limit);
        if (thread != null)
        {
            Enter(thread);
        }
    }
}
