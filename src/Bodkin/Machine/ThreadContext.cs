using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Bodkin.Machine;

/// <summary>Why a thread came out of the code cache.</summary>
internal enum ExitReason
{
    /// <summary>A direct branch leads to code that has no translation.</summary>
    Unlinked,

    /// <summary>An indirect branch leads to an address that the lookup table lacks.</summary>
    LookupMiss,
    SystemCall,

    /// <summary>The thread is between two instructions, and <see cref="ThreadContext.Attention"/> says why.</summary>
    Interrupted,

    /// <summary>
    /// Like <see cref="Interrupted"/>, but the tool's calls before the next instruction have been made.
    /// </summary>
    InterruptedAfterCalls,

    /// <summary>The instruction raised <see cref="ThreadContext.Fault"/>.</summary>
    Fault,

    /// <summary>A block found its bytes changed, or used up <see cref="ThreadContext.CheckBudget"/>.</summary>
    CodeCheck,

    /// <summary>The instruction is one of the few that the engine carries out itself.</summary>
    Emulation,
}

/// <summary>
/// A thread's state while the engine has it. Vector registers are kept as 64 bytes, whatever their size.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct GuestState
{
    public const int VectorSize = 64;
    public const uint DefaultMxcsr = 0x1F80;
    public const ushort DefaultX87Control = 0x37F;

    public VectorFile Vectors;
    public MaskFile Masks;
    public Registers Registers;
    public ulong Rip;
    public CpuFlags Flags;
    public ulong FsBase;
    public ulong GsBase;
    public uint Mxcsr;
    public ushort X87Control;

    /// <summary>
    /// The x87 registers stay in the processor, since managed code does not use them. The environment is saved here
    /// only if the guest's control word is not the default, because the engine must then change it.
    /// </summary>
    public X87Settings X87Environment;

    [System.Diagnostics.CodeAnalysis.UnscopedRef]
    public Span<byte> Vector(int number) => ((Span<byte>)Vectors).Slice(number * VectorSize, VectorSize);

    [InlineArray(32 * VectorSize)]
    public struct VectorFile
    {
        private byte _first;
    }

    [InlineArray(8)]
    public struct MaskFile
    {
        private ulong _first;
    }

    [InlineArray(7)]
    public struct X87Settings
    {
        private uint _first;
    }
}

/// <summary>
/// The words through which translated code and the tool's calls at one point pass values to each other.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct CallState
{
    public const int MaxArguments = 64;

    public ulong Result;
    public ulong Temporary;

    /// <summary>Where the indirect branch that has just been taken leads.</summary>
    public ulong BranchTarget;
    public ulong IsFirstIteration;

    /// <summary>Where to go on once the trace buffers have been emptied.</summary>
    public ulong RetryAddress;

    /// <summary>The interrupted code's copy of a full buffer's cursor. Emptying the buffer updates it.</summary>
    public ulong Cursor;

    /// <summary>The result of the latest test for a routine's exit, which guards the calls at that exit.</summary>
    public bool IsExiting;

    /// <summary>Set by a routine that has changed where the guest goes next.</summary>
    public bool IsRedirected;

    public ArgumentWords Arguments;

    [InlineArray(MaxArguments)]
    public struct ArgumentWords
    {
        private ulong _first;
    }
}

/// <summary>A fault, as the kernel describes it to a handler.</summary>
internal record struct Fault(SignalInfo Info, TrapNumber Trap, PageFaultCause ErrorCode, ulong Address)
{
    public static Fault GeneralProtection =>
        Of(Signal.SegmentationFault, SignalCode.Kernel, 0) with { Trap = TrapNumber.GeneralProtection };

    public static Fault Of(Signal signal, SignalCode code, ulong address) =>
        new() { Info = new SignalInfo { Signal = signal, Code = code, Address = address } };
}

/// <summary>
/// What translated code, the gates and the engine share about one thread. The processor's <c>gs</c> points at it, and
/// <see cref="Slot"/> has the operands that reach its fields.
/// </summary>
[StructLayout(LayoutKind.Sequential)]
internal struct ThreadContext
{
    /// <summary>The bytes of <see cref="ToolData"/>.</summary>
    public const int ToolDataSize = 64 << 10;

    public GuestState Guest;

    /// <summary>The spill slots, which hold the guest's values while translated code uses the registers.</summary>
    public Registers Spilled;
    public ulong SpilledForFlags;
    public LowVectors SpilledVectors;

    /// <summary>The replaced function whose original the tool is about to call.</summary>
    public ulong BypassedReplacement;
    public int ThreadIndex;

    public ulong Self;

    /// <summary>A handle to the managed object for this thread.</summary>
    public nint Owner;

    /// <summary>In probe mode: the base of <c>fs</c> for managed code.</summary>
    public ulong HostThreadPointer;

    /// <summary>In probe mode: signals that found the thread in a probe, and are blocked until it leaves.</summary>
    public SignalSet PutOffSignals;
    public bool IsInProbe;

    /// <summary>The thread's table of return addresses, and the generation of the cache that they lead into.</summary>
    public ulong Returns;
    public int ReturnsGeneration;

    public ulong EngineStack;
    public ulong ResumeAddress;
    public ulong ExitGate;
    public ulong CallHandler;
    public ExitReason Exit;

    /// <summary>How many more blocks may check their bytes before the engine thinks about protecting them.</summary>
    public int CheckBudget;

    /// <summary>
    /// The lower half of the last indirect branch's guest address, in case its target is no address at all.
    /// </summary>
    public uint LastIndirectBranch;

    /// <summary>The generation of the cache that the thread may be in, or zero.</summary>
    public int Generation;

    /// <summary>Why the thread should leave the cache and start no system call: bits of pending work.</summary>
    public int Attention;

    /// <summary>Set while the registers are the engine's, and <see cref="Guest"/> has the program's.</summary>
    public bool IsInEngine;

    /// <summary>Set while the thread may hold a lock or run managed code. See <see cref="SafepointPoll"/>.</summary>
    public bool IsBusy;

    /// <summary>Set while the engine has the trap flag on, to bring the thread to a point where it can stop.</summary>
    public bool IsStepping;

    /// <summary>Set while the tool's code takes one step with the guest's alignment check turned off.</summary>
    public bool HidesAlignmentCheck;

    /// <summary>
    /// Set once the guest may have changed vector or x87 state since it was saved in <see cref="Guest"/>. While this is
    /// clear after a <see cref="CallMode.Lazy"/> call, that state is not even loaded.
    /// </summary>
    public bool HasUsedVectors;

    /// <summary>In lazy mode: clear only if none of <see cref="CacheGates.UnusualFlags"/> is set.</summary>
    public bool MayHaveUnusualFlags;

    /// <summary>Whether the cache runs without the guest's values in the <see cref="StolenRegisters"/>.</summary>
    public bool HasStolenRegisters;

    public Fault Fault;

    public CallState Calls;

    /// <summary>Signals that have been taken from the kernel, and not yet given to the program.</summary>
    public SignalSlots HeldSignals;

    public ToolArea ToolData;

    [InlineArray(16)]
    public struct LowVectors
    {
        private UInt128 _first;
    }

    [InlineArray(6)]
    public struct SignalSlots
    {
        private SignalInfo _first;
    }

    /// <summary>The element type aligns the area to a cache line, whatever comes before it.</summary>
    [InlineArray(ToolDataSize / GuestState.VectorSize)]
    public struct ToolArea
    {
        private Vector512<byte> _first;
    }
}
