using System.Runtime.InteropServices;

namespace Bodkin.Linux;

internal enum Signal
{
    Hangup = 1,
    Interrupt = 2,
    Quit = 3,
    IllegalInstruction = 4,
    Trap = 5,
    BusError = 7,
    ArithmeticError = 8,
    Kill = 9,
    User1 = 10,
    SegmentationFault = 11,
    User2 = 12,
    BrokenPipe = 13,
    Alarm = 14,
    Terminate = 15,
    Child = 17,
    Continue = 18,
    Stop = 19,
    TerminalStop = 20,
    TerminalInput = 21,
    TerminalOutput = 22,
    Urgent = 23,
    WindowChange = 28,

    /// <summary>The C library cancels threads with this one.</summary>
    LibcCancel = 32,

    /// <summary>The C library takes this one when it starts its first thread.</summary>
    LibcSetId = 33,
    Last = 64,
}

internal readonly record struct SignalSet(ulong Bits)
{
    public static SignalSet All => new(ulong.MaxValue);

    /// <summary>The signals that an instruction can raise.</summary>
    public static SignalSet Faults =>
        Of(Signal.IllegalInstruction) | Of(Signal.Trap) | Of(Signal.BusError) | Of(Signal.ArithmeticError)
        | Of(Signal.SegmentationFault);

    public static SignalSet Uncatchable => Of(Signal.Kill) | Of(Signal.Stop);

    public static SignalSet IgnoredByDefault =>
        Of(Signal.Child) | Of(Signal.Continue) | Of(Signal.Urgent) | Of(Signal.WindowChange);

    public static SignalSet StoppingByDefault =>
        Of(Signal.Stop) | Of(Signal.TerminalStop) | Of(Signal.TerminalInput) | Of(Signal.TerminalOutput);

    public static SignalSet Of(Signal signal) => new(1UL << ((int)signal - 1));

    public static SignalSet operator |(SignalSet left, SignalSet right) => new(left.Bits | right.Bits);

    public static SignalSet operator &(SignalSet left, SignalSet right) => new(left.Bits & right.Bits);

    public static SignalSet operator -(SignalSet left, SignalSet right) => new(left.Bits & ~right.Bits);

    public bool Contains(Signal signal) => (Bits & Of(signal).Bits) != 0;

    public IEnumerator<Signal> GetEnumerator()
    {
        for (ulong bits = Bits; bits != 0; bits &= bits - 1)
        {
            yield return (Signal)(ulong.TrailingZeroCount(bits) + 1);
        }
    }
}

internal enum MaskChange
{
    Block = 0,
    Unblock = 1,
    Set = 2,
}

[Flags]
internal enum ActionOptions : ulong
{
    NoChildStop = 1,
    NoChildWait = 2,
    WithInfo = 4,
    ExposeTagBits = 0x800,
    HasRestorer = 0x0400_0000,
    OnAlternateStack = 0x0800_0000,
    Restart = 0x1000_0000,
    NoDefer = 0x4000_0000,
    OneShot = 0x8000_0000,

    Known = NoChildStop | NoChildWait | WithInfo | ExposeTagBits | HasRestorer | OnAlternateStack | Restart | NoDefer
        | OneShot,
}

/// <summary>The kernel's <c>struct sigaction</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct SignalAction(ulong Handler, ActionOptions Options, ulong Restorer, SignalSet Mask)
{
    /// <summary>The size of the C library's structure of the same name, which starts with the handler too.</summary>
    public const int LibcSize = 152;

    public static SignalAction Ignore => new() { Handler = 1 };

    public bool IsDefault => Handler == 0;

    public bool IsIgnored => Handler == Ignore.Handler;

    public bool HasHandler => !IsDefault && !IsIgnored;
}

/// <summary>Why a signal was raised. Positive values come from the kernel, and depend on the signal.</summary>
internal enum SignalCode
{
    SentToThread = -6,
    Queued = -1,
    Unmapped = 1,
    Forbidden = 2,
    Kernel = 0x80,
    NoSuchPage = Forbidden,
    SingleStep = Forbidden,
}

/// <summary>The leading fields of <c>siginfo_t</c>, as a fault fills them.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct SignalInfo
{
    public Signal Signal;
    public int Error;
    public SignalCode Code;
    public ulong Address;
    public Remainder Rest;

    /// <summary>Whether the interrupted instruction raised it.</summary>
    public readonly bool IsFault => Code > 0 && SignalSet.Faults.Contains(Signal);

    [System.Runtime.CompilerServices.InlineArray(13)]
    public struct Remainder
    {
        private ulong _first;
    }
}

[Flags]
internal enum StackOptions : uint
{
    InUse = 1,
    Disabled = 2,
    AutoDisarm = 0x8000_0000,
}

/// <summary><c>stack_t</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct SignalStack(ulong Start, StackOptions Options, ulong Size)
{
    public ulong End => Start + Size;
}

/// <summary>The processor's number for an exception.</summary>
internal enum TrapNumber : ulong
{
    Debug = 1,
    GeneralProtection = 13,
    PageFault = 14,
    AlignmentCheck = 17,
}

/// <summary>The bits of a page fault's error code.</summary>
[Flags]
internal enum PageFaultCause : ulong
{
    Present = 1,
    Write = 2,
    User = 4,
    Fetch = 16,
}

/// <summary>The kernel's <c>struct ucontext</c>, with its <c>struct sigcontext</c> spelled out.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct SignalContext
{
    public const ushort UserCodeSegment = 0x33;
    public const ushort UserStackSegment = 0x2B;

    /// <summary>UC_FP_XSTATE, UC_SIGCONTEXT_SS and UC_STRICT_RESTORE_SS.</summary>
    public const ulong UsualFeatures = 0b111;

    public ulong Features;
    public ulong Link;
    public SignalStack Stack;
    public ulong R8, R9, R10, R11, R12, R13, R14, R15, Rdi, Rsi, Rbp, Rbx, Rdx, Rax, Rcx, Rsp, Rip;
    public CpuFlags Flags;
    public ushort Cs, Gs, Fs, Ss;
    public PageFaultCause ErrorCode;
    public TrapNumber Trap;
    public SignalSet OldMask;
    public ulong FaultAddress;
    public ulong ExtendedState;
    public Padding Reserved;
    public SignalSet Mask;

    /// <summary>Where <see cref="R8"/> and <see cref="ExtendedState"/> are in the structure.</summary>
    public static unsafe (ulong Registers, ulong ExtendedState) Offsets()
    {
        SignalContext any;
        return ((ulong)&any.R8 - (ulong)&any, (ulong)&any.ExtendedState - (ulong)&any);
    }

    [System.Runtime.CompilerServices.InlineArray(8)]
    public struct Padding
    {
        private ulong _first;
    }
}

/// <summary>The flags register.</summary>
[Flags]
internal enum CpuFlags : ulong
{
    Carry = 1,
    AlwaysSet = 2,
    Parity = 4,
    Adjust = 0x10,
    Zero = 0x40,
    Sign = 0x80,
    Trap = 0x100,
    Interrupt = 0x200,
    Direction = 0x400,
    Overflow = 0x800,
    NestedTask = 0x4000,
    Resume = 0x1_0000,
    AlignmentCheck = 0x4_0000,
    Identification = 0x20_0000,

    Initial = AlwaysSet | Interrupt,
    Status = Carry | Parity | Adjust | Zero | Sign | Overflow,

    /// <summary>The flags that a signal handler can change in its context.</summary>
    Restorable = Status | Trap | Direction | AlignmentCheck,

    /// <summary>The flags that <c>popf</c> can change.</summary>
    Writable = Restorable | NestedTask | Identification,
}
