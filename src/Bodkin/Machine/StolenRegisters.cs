using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// The registers that a tool with a code generator takes from the guest throughout the cache. Between any two of the
/// guest's instructions their values are in their spill slots. They are the ones that compilers choose last.
/// </summary>
internal static class StolenRegisters
{
    public const Register First = Register.R9, Second = Register.R10, Third = Register.R11;

    /// <summary>Only the low 16 bytes of these are taken, since plain SSE leaves the rest alone.</summary>
    public const Register FirstVector = Register.XMM14, SecondVector = Register.XMM15;

    public static RegisterSet All =>
        (RegisterSet.Of(First) + Second + Third) | RegisterSet.OfAny(FirstVector) | RegisterSet.OfAny(SecondVector);

    /// <summary>Copies the stolen registers to their spill slots, before the thread enters the cache.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Spill(ref ThreadContext thread)
    {
        if (thread.HasStolenRegisters)
        {
            ref Registers guest = ref thread.Guest.Registers, slots = ref thread.Spilled;
            (slots.R9, slots.R10, slots.R11) = (guest.R9, guest.R10, guest.R11);
            SlotOf(ref thread, FirstVector) = LowHalf(ref thread, FirstVector);
            SlotOf(ref thread, SecondVector) = LowHalf(ref thread, SecondVector);
        }
    }

    /// <summary>Copies them back to the guest's state, once the thread has left the cache.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Restore(ref ThreadContext thread, bool withVectors = true)
    {
        if (thread.HasStolenRegisters)
        {
            ref Registers guest = ref thread.Guest.Registers, slots = ref thread.Spilled;
            (guest.R9, guest.R10, guest.R11) = (slots.R9, slots.R10, slots.R11);
            if (withVectors)
            {
                LowHalf(ref thread, FirstVector) = SlotOf(ref thread, FirstVector);
                LowHalf(ref thread, SecondVector) = SlotOf(ref thread, SecondVector);
            }
        }
    }

    private static ref UInt128 SlotOf(ref ThreadContext thread, Register vector) =>
        ref thread.SpilledVectors[vector - Register.XMM0];

    private static ref UInt128 LowHalf(ref ThreadContext thread, Register vector) =>
        ref MemoryMarshal.AsRef<UInt128>(thread.Guest.Vector(vector - Register.XMM0));
}
