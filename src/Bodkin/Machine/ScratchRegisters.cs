using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// The registers that belong to a tool's generated code for as long as a thread is in the cache. The guest's values of
/// them are at <i>home</i> in the thread's context, between any two of its instructions. They are those that compilers
/// choose last.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct ScratchRegisters
{
    public const Register First = Register.R9;
    public const Register Second = Register.R10;
    public const Register Third = Register.R11;
    public const Register FirstVector = Register.XMM14;
    public const Register SecondVector = Register.XMM15;

    public ulong FirstHome;
    public ulong SecondHome;
    public ulong ThirdHome;

    /// <summary>Only the low 16 bytes of a vector register are taken, since plain SSE leaves the rest alone.</summary>
    public UInt128 FirstVectorHome;
    public UInt128 SecondVectorHome;

    /// <summary>Whether the tool generates code. This is settled before anything is translated.</summary>
    public static bool AreTaken { get; set; }

    public static RegisterSet General => AreTaken ? RegisterSet.Of(First) + Second + Third : default;

    /// <summary>Call this before the thread goes into the cache, and before it borrows any register.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void TakeFrom(ref GuestState guest)
    {
        if (AreTaken)
        {
            ref Registers registers = ref guest.Registers;
            (FirstHome, SecondHome, ThirdHome) = (registers[First], registers[Second], registers[Third]);
            (FirstVectorHome, SecondVectorHome) = (LowHalf(ref guest, FirstVector), LowHalf(ref guest, SecondVector));
        }
    }

    /// <summary>Call this once it has come out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly void GiveTo(ref GuestState guest, bool withVectors = true)
    {
        if (AreTaken)
        {
            ref Registers registers = ref guest.Registers;
            (registers[First], registers[Second], registers[Third]) = (FirstHome, SecondHome, ThirdHome);
        }

        if (AreTaken && withVectors)
        {
            (LowHalf(ref guest, FirstVector), LowHalf(ref guest, SecondVector)) = (FirstVectorHome, SecondVectorHome);
        }
    }

    private static ref UInt128 LowHalf(ref GuestState guest, Register vector) =>
        ref MemoryMarshal.AsRef<UInt128>(guest.Vector(vector - Register.XMM0));
}
