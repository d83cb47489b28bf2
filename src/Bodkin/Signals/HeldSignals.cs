using System.Numerics;
using Bodkin.Machine;

namespace Bodkin.Signals;

/// <summary>
/// The bits of <see cref="ThreadContext.Attention"/>. The lowest stand for the slots of held signals.
/// </summary>
internal static class Attention
{
    public const int OrdinarySignal = 1;
    public const int FaultSignals = 0b11_1110;
    public const int Signals = OrdinarySignal | FaultSignals;

    /// <summary>The trace that the thread is in may be out of date.</summary>
    public const int CodeChanged = 1 << 6;

    /// <summary>The program has set the trap flag.</summary>
    public const int TrapFlag = 1 << 7;

    /// <summary>The tool wants the thread parked between two instructions.</summary>
    public const int Park = 1 << 8;

    /// <summary>The tool's <see cref="Supervisor"/> wants to be called, or the engine is to detach.</summary>
    public const int Interrupt = 1 << 9;

    /// <summary>The kernel has wound back a waiting system call, because a nudge interrupted it.</summary>
    public const int CallWoundBack = 1 << 10;

    /// <summary>Clears some bits, and returns those of them that were set.</summary>
    public static int Take(ref ThreadContext thread, int bits) => Interlocked.And(ref thread.Attention, ~bits) & bits;
}

/// <summary>
/// Keeps a signal from when the kernel delivers it until the thread is between two guest instructions. One ordinary
/// signal is held at a time, and blocks the rest, so queues and their order stay the kernel's business. The signals of
/// faults are never really blocked, since the engine needs them; so each has a slot of its own, in case it is sent.
/// </summary>
internal static unsafe class HeldSignals
{
    public static SignalSet Ordinary => SignalSet.All - SignalSet.Faults;

    /// <summary>This is <see cref="Bare"/>.</summary>
    public static void Hold(ThreadContext* thread, SignalInfo* info, SignalContext* interrupted)
    {
        int slot = SlotOf(info->Signal);
        ((SignalInfo*)&thread->HeldSignals)[slot] = *info;
        Interlocked.Or(ref thread->Attention, 1 << slot);
        if (slot == 0)
        {
            interrupted->Mask |= Ordinary;
        }
    }

    /// <summary>Takes the lowest bit out of a set of slots, and returns that slot's signal.</summary>
    public static SignalInfo Next(ref ThreadContext thread, ref int slots)
    {
        int slot = BitOperations.TrailingZeroCount(slots);
        slots &= slots - 1;
        return thread.HeldSignals[slot];
    }

    public static int SlotOf(Signal signal) =>
        SignalSet.Faults.Contains(signal)
            ? 1 + BitOperations.PopCount(SignalSet.Faults.Bits & (SignalSet.Of(signal).Bits - 1))
            : 0;
}
