using System.Runtime.InteropServices;

namespace Bodkin.Linux;

[Flags]
internal enum Protection
{
    None = 0,
    Read = 1,
    Write = 2,
    Execute = 4,
    ReadWrite = Read | Write,
    All = Read | Write | Execute,

    /// <summary>For <c>mprotect</c>: apply the change down to the start of a stack.</summary>
    GrowsDown = 0x0100_0000,
}

[Flags]
internal enum MapOptions
{
    Shared = 1,
    Private = 2,
    Fixed = 0x10,
    Anonymous = 0x20,
    Locked = 0x2000,
    NoReserve = 0x4000,
    Populate = 0x8000,
    HugePages = 0x40000,
    FixedNoReplace = 0x100000,

    /// <summary>Zeroed memory that costs nothing until it is touched.</summary>
    Lazy = Private | Anonymous | NoReserve,
}

[Flags]
internal enum RemapOptions
{
    Fixed = 2,
    KeepOld = 4,
}

internal enum MemoryAdvice
{
    DontNeed = 4,
    Free = 8,
    Remove = 9,
    DontFork = 10,
    DoFork = 11,
    HugePages = 14,
    WipeOnFork = 18,
    KeepOnFork = 19,
    DontNeedLocked = 24,
    InstallGuard = 102,
    RemoveGuard = 103,
}

/// <summary>The bits of <c>personality</c> that bear on memory.</summary>
[Flags]
internal enum PersonalityOptions : uint
{
    NoRandomAddresses = 0x4_0000,
    ReadImpliesExecute = 0x40_0000,

    /// <summary>Asks for the personality, and leaves it as it is.</summary>
    Query = uint.MaxValue,
}

/// <summary>The commands of <c>membarrier</c>.</summary>
[Flags]
internal enum BarrierCommand
{
    Private = 1 << 3,
    RegisterPrivate = 1 << 4,
    RegisterSyncCore = 1 << 6,
    RegisterSequences = 1 << 8,
    ListRegistrations = 1 << 9,
}

/// <summary><c>struct iovec</c>.</summary>
internal readonly record struct IoVector(ulong Address, ulong Size)
{
    public const ulong MaxCount = 1024;

    public AddressRange Range => AddressRange.At(Address, Size);
}

/// <summary><c>struct shmid64_ds</c>.</summary>
[StructLayout(LayoutKind.Explicit, Size = 112)]
internal struct SegmentStatus
{
    [FieldOffset(48)]
    public ulong Size;
}

/// <summary><c>struct prctl_mm_map</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct MemoryLayout(
    AddressRange Code,
    AddressRange Data,
    AddressRange Heap,
    ulong Stack,
    AddressRange Arguments,
    AddressRange Environment,
    ulong Auxiliary,
    int AuxiliarySize,
    int ExecutableFile)
{
    private const int SetAll = 14;

    public static unsafe bool TrySet(MemoryLayout layout) => !Kernel.Call(
        SystemCall.Prctl, (int)ProcessControl.SetMemoryLayout, SetAll, &layout, sizeof(MemoryLayout)).Failed;
}
