using System.Runtime.InteropServices;

namespace Bodkin.Binaries.Elf;

internal enum SectionType : uint
{
    Null = 0,
    Bits = 1,
    Symbols = 2,
    Strings = 3,
    Relocations = 4,
    Note = 7,
    NoBits = 8,
    DynamicSymbols = 11,
    SymbolVersions = 0x6FFFFFFF,
}

[Flags]
internal enum SectionTraits : ulong
{
    Writable = 1,
    Loaded = 2,
    Executable = 4,
    ThreadLocal = 0x400,
    Compressed = 0x800,
}

internal enum SymbolType
{
    None = 0,
    Object = 1,
    Function = 2,
    IndirectFunction = 10,
}

internal enum SymbolBinding
{
    Local = 0,
    Global = 1,
    Weak = 2,
}

internal enum RelocationType : uint
{
    GlobalData = 6,
    JumpSlot = 7,
    Relative = 8,
    IndirectRelative = 37,
}

internal enum DynamicTag : long
{
    End = 0,
    PltRelocationsSize = 2,
    Hash = 4,
    Strings = 5,
    Symbols = 6,
    Relocations = 7,
    RelocationsSize = 8,
    StringsSize = 10,
    PltRelocations = 23,
    GnuHash = 0x6FFFFEF5,
    SymbolVersions = 0x6FFFFFF0,
    RelativeCount = 0x6FFFFFF9,
}

/// <summary><c>Elf64_Dyn</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct DynamicEntry(DynamicTag Tag, ulong Value);

/// <summary><c>Elf64_Shdr</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct ElfSection(
    uint NameOffset,
    SectionType Type,
    SectionTraits Traits,
    ulong Address,
    ulong Offset,
    ulong Size,
    uint Link,
    uint Info,
    ulong Alignment,
    ulong EntrySize)
{
    /// <summary>As a section index: the true one is kept elsewhere, because it needs more than 16 bits.</summary>
    public const ushort ExtendedIndex = 0xFFFF;

    public bool Has(SectionTraits traits) => (Traits & traits) == traits;
}

/// <summary><c>Elf64_Sym</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct ElfSymbol(
    uint NameOffset, byte Info, byte Visibility, ushort SectionIndex, ulong Address, ulong Size)
{
    private const ushort FirstReservedIndex = 0xFF00;

    public SymbolType Type => (SymbolType)(Info & 0xF);

    public SymbolBinding Binding => (SymbolBinding)(Info >> 4);

    /// <summary>False for imports and for absolute values.</summary>
    public bool IsInSection => SectionIndex is (> 0 and < FirstReservedIndex) or ElfSection.ExtendedIndex;
}

/// <summary><c>Elf64_Rela</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct ElfRelocation(ulong Address, RelocationType Type, uint SymbolIndex, ulong Addend);

/// <summary><c>Elf64_Nhdr</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct ElfNote(uint OwnerSize, uint ContentSize, uint Type);
