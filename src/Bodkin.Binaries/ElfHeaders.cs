using System.Runtime.InteropServices;

namespace Bodkin.Binaries;

internal enum ElfClass : byte
{
    Bits32 = 1,
    Bits64 = 2,
}

internal enum ElfByteOrder : byte
{
    LittleEndian = 1,
    BigEndian = 2,
}

internal enum ElfType : ushort
{
    Relocatable = 1,
    Executable = 2,
    PositionIndependent = 3,
    Core = 4,
}

internal enum ElfMachine : ushort
{
    I386 = 3,
    Mips = 8,
    PowerPC64 = 21,
    S390 = 22,
    Arm = 40,
    X64 = 62,
    AArch64 = 183,
    RiscV = 243,
}

internal enum SegmentType : uint
{
    Load = 1,
    Dynamic = 2,
    Interpreter = 3,
    Note = 4,
    GnuUnwindIndex = 0x6474E550,
    GnuStack = 0x6474E551,
}

[Flags]
internal enum SegmentAccess : uint
{
    Execute = 1,
    Write = 2,
    Read = 4,
}

/// <summary><c>Elf64_Ehdr</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal record struct ElfHeader(
    uint Magic,
    ElfClass Class,
    ElfByteOrder ByteOrder,
    byte IdentityVersion,
    byte Abi,
    ulong Padding,
    ElfType Type,
    ElfMachine Machine,
    uint Version,
    ulong Entry,
    ulong SegmentsOffset,
    ulong SectionsOffset,
    uint Flags,
    ushort Size,
    ushort SegmentSize,
    ushort SegmentCount,
    ushort SectionSize,
    ushort SectionCount,
    ushort SectionNamesIndex);

/// <summary><c>Elf64_Phdr</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal record struct ElfSegment(
    SegmentType Type,
    SegmentAccess Access,
    ulong Offset,
    ulong Address,
    ulong PhysicalAddress,
    ulong FileSize,
    ulong MemorySize,
    ulong Alignment);
