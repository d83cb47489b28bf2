using System.Runtime.InteropServices;

namespace Bodkin.Linux;

[Flags]
internal enum CloneOptions : ulong
{
    /// <summary>In <c>clone</c>, the signal that the parent gets when the child ends.</summary>
    ExitSignal = 0xFF,
    ShareMemory = 0x100,
    ShareDirectories = 0x200,
    ShareFiles = 0x400,
    ShareHandlers = 0x800,
    Ptrace = 0x2000,
    Vfork = 0x4000,
    SameParent = 0x8000,
    Thread = 0x10000,
    ShareSemaphores = 0x40000,
    SetTls = 0x80000,
    SetParentTid = 0x100000,
    ClearChildTid = 0x200000,
    Detached = 0x400000,
    Untraced = 0x800000,
    SetChildTid = 0x1000000,
    ShareIo = 0x80000000,
    ClearHandlers = 0x1_0000_0000,
}

/// <summary><c>struct clone_args</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal record struct CloneArguments(
    CloneOptions Options,
    ulong PidFile,
    ulong ChildTid,
    ulong ParentTid,
    ulong ExitSignal,
    ulong Stack,
    ulong StackSize,
    ulong Tls,
    ulong ChosenTids,
    ulong ChosenTidCount,
    ulong ControlGroup)
{
    public const ulong FirstVersionSize = 64;
}

internal enum Resource
{
    FileSize = 1,
    Data = 2,
    Stack = 3,
    OpenFiles = 7,
    AddressSpace = 9,
}

/// <summary><c>struct rlimit</c>.</summary>
internal readonly record struct ResourceLimit(ulong Soft, ulong Hard)
{
    public const ulong Unlimited = ulong.MaxValue;

    public ResourceLimit Raised => new(Hard, Hard);
}

internal enum ProcessControl
{
    SetParentDeathSignal = 1,
    SetDumpable = 4,
    SetName = 15,
    SetMemoryLayout = 35,
    SetSystemCallDispatch = 59,
}

internal enum ArchControl
{
    SetGs = 0x1001,
    SetFs = 0x1002,
    GetFs = 0x1003,
    GetGs = 0x1004,
    EnableShadowStack = 0x5001,
}

internal enum FutexOperation
{
    Wait = 0,
    Wake = 1,
    WaitPrivate = 128,
    WakePrivate = 129,
}

internal enum AuxiliaryType : ulong
{
    End = 0,
    ProgramHeaders = 3,
    ProgramHeaderCount = 5,
    InterpreterBase = 7,
    Entry = 9,
    Platform = 15,
    RandomBytes = 25,
    Capabilities2 = 26,
    FileName = 31,
    Vdso = 33,

    /// <summary>Bodkin's own, for an injected engine: the address of its injection arguments.</summary>
    InjectionArguments = 0xB0D_C1A5,
}

/// <summary>An entry of the auxiliary vector.</summary>
internal readonly record struct AuxiliaryEntry(AuxiliaryType Type, ulong Value);
