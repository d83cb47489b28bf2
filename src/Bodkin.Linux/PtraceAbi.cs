using System.Runtime.InteropServices;

namespace Bodkin.Linux;

internal enum PtraceRequest
{
    Continue = 7,
    GetRegisters = 12,
    SetRegisters = 13,
    Detach = 17,
    ContinueToSystemCall = 24,
    Seize = 0x4206,
    Interrupt = 0x4207,
    GetSignalMask = 0x420A,
    SetSignalMask = 0x420B,
    GetRestartableSequences = 0x420F,
}

[Flags]
internal enum WaitOptions
{
    None = 0,
    NoHang = 1,
    AnyThread = 0x4000_0000,
}

/// <summary>What <c>wait4</c> says of a child, or of a thread that is traced.</summary>
internal readonly record struct WaitStatus(int Bits)
{
    /// <summary><c>PTRACE_O_TRACESYSGOOD</c>, which <see cref="IsAtSystemCall"/> needs.</summary>
    public const int MarkSystemCalls = 1;

    private const int SignalBits = 0x7F;
    private const int SystemCallMark = 0x80;
    private const int ShellSignalBase = 128;

    public bool IsStopped => (byte)Bits == SignalBits;

    public int? ExitStatus => (Bits & SignalBits) == 0 ? (byte)(Bits >> 8) : null;

    /// <summary>For a child that has ended without an <see cref="ExitStatus"/>: the signal that killed it.</summary>
    public Signal FatalSignal => (Signal)(Bits & SignalBits);

    /// <summary>How a shell shows the end of a child.</summary>
    public int ShellStatus => ExitStatus ?? (ShellSignalBase + (int)FatalSignal);

    public Signal StopSignal => (Signal)(byte)(Bits >> 8);

    public bool IsAtSystemCall => StopSignal == (Signal.Trap | (Signal)SystemCallMark);

    /// <summary>Whether it has stopped for the tracer or for job control, and not to be given a signal.</summary>
    public bool IsEvent => Bits >> 16 != 0;

    public static WaitStatus Exited(byte status) => new(status << 8);
}

/// <summary><c>struct user_regs_struct</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct TracedRegisters
{
    public ulong R15, R14, R13, R12, Rbp, Rbx, R11, R10, R9, R8, Rax, Rcx, Rdx, Rsi, Rdi;

    /// <summary>The system call that the thread is in, or <see cref="NoCall"/>.</summary>
    public SystemCall Call;

    public ulong Rip, Cs;
    public CpuFlags Flags;
    public ulong Rsp, Ss, FsBase, GsBase, Ds, Es, Fs, Gs;

    public static SystemCall NoCall => (SystemCall)(-1);
}

/// <summary><c>struct ptrace_rseq_configuration</c>: a thread's registration for restartable sequences.</summary>
/// <param name="Area">Its <c>struct rseq</c>, or zero if it has none.</param>
/// <param name="Size">The size of that.</param>
/// <param name="Signature">What stands before each handler.</param>
[StructLayout(LayoutKind.Sequential, Size = 24)]
internal readonly record struct SequenceRegistration(ulong Area, uint Size, uint Signature)
{
    public const ulong Unregister = 1;
    public const int SmallestSize = 32;

    /// <summary>Where the kernel keeps the number of the thread's processor.</summary>
    public ulong Processor => Area + sizeof(uint);

    /// <summary>Where the area points to the <see cref="RestartableSequence"/> that the thread may be in.</summary>
    public ulong CurrentSequence => Area + (2 * sizeof(uint));
}

/// <summary><c>struct rseq_cs</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct RestartableSequence(uint Version, uint Options, ulong Start, ulong Size, ulong Abort);
