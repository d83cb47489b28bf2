using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Linux;

namespace Bodkin.Binaries;

/// <summary>Reads from a file at an offset, and returns how many bytes there were.</summary>
internal delegate int ReadAt(ulong offset, Span<byte> buffer);

/// <summary>What it takes to load an x86-64 ELF file: its headers, checked against each other and the file.</summary>
internal sealed class ElfProgram
{
    private const ulong AddressLimit = 1UL << 47;

    // Both limits are the kernel's.
    private const int MaxSegmentTableSize = 65536;
    private const ulong MaxInterpreterLength = 4096;

    /// <exception cref="InvalidDataException">The file cannot be loaded. The message says why.</exception>
    public ElfProgram(ReadAt read, ulong fileSize)
    {
        Header = MemoryMarshal.Read<ElfHeader>(ReadPart(0, (ulong)Unsafe.SizeOf<ElfHeader>(), "its header"));
        CheckHeader(Header);

        ulong tableSize = (ulong)Header.SegmentCount * Header.SegmentSize;
        byte[] table = ReadPart(Header.SegmentsOffset, tableSize, "its program headers");
        foreach (ElfSegment segment in MemoryMarshal.Cast<byte, ElfSegment>(table))
        {
            switch (segment.Type)
            {
                case SegmentType.Load when segment.MemorySize > 0:
                    AddLoaded(segment, fileSize);
                    break;
                case SegmentType.Interpreter when Interpreter is null:
                    Damage.Unless(segment.FileSize is > 1 and <= MaxInterpreterLength, "bad interpreter name");
                    byte[] name = ReadPart(segment.Offset, segment.FileSize, "its interpreter's name");
                    Damage.Unless(name[^1] == 0, "bad interpreter name");
                    Interpreter = name[..Array.IndexOf(name, (byte)0)];
                    break;
                case SegmentType.GnuStack:
                    HasExecutableStack = segment.Access.HasFlag(SegmentAccess.Execute);
                    break;
            }
        }

        Damage.Unless(Segments.Count > 0, "nothing to load");

        byte[] ReadPart(ulong offset, ulong size, string part)
        {
            byte[] bytes = new byte[size];
            return offset <= fileSize && read(offset, bytes) == bytes.Length ? bytes : throw Truncated(part);
        }
    }

    public static ReadOnlySpan<byte> Magic => "\u007FELF"u8;

    public ElfHeader Header { get; }

    /// <summary>The segments that take memory.</summary>
    public List<ElfSegment> Segments { get; } = [];

    /// <summary>The path of the dynamic loader, or null for a static program.</summary>
    public byte[]? Interpreter { get; }

    public bool HasExecutableStack { get; }

    public ulong LowAddress { get; private set; } = ulong.MaxValue;

    public ulong HighAddress { get; private set; }

    public ulong Alignment { get; private set; } = Page.Size;

    /// <summary>Where the program headers are once loaded, or zero if no segment holds them.</summary>
    public ulong SegmentTableAddress { get; private set; }

    private static void CheckHeader(in ElfHeader header)
    {
        string? problem = header switch
        {
            _ when header.Magic != MemoryMarshal.Read<uint>(Magic) => "not an ELF file",
            { ByteOrder: ElfByteOrder.BigEndian } => "an ELF file for another processor (big-endian), not x86-64",
            { Class: ElfClass.Bits32 } => "a 32-bit program; Bodkin runs x86-64 programs only",
            { Machine: not ElfMachine.X64 } => $"an ELF file for another processor ({header.Machine}), not x86-64",
            { Type: ElfType.Relocatable } => "an object file, not an executable; link it first",
            { Type: not (ElfType.Executable or ElfType.PositionIndependent) } => "an ELF file, but not an executable",
            _ => null,
        };
        if (problem is not null)
        {
            throw new InvalidDataException(problem);
        }

        Damage.Unless(header.SegmentSize == Unsafe.SizeOf<ElfSegment>(), "wrong size of program headers");
        Damage.Unless(header.SegmentCount * header.SegmentSize <= MaxSegmentTableSize, "too many program headers");
    }

    private static InvalidDataException Truncated(string part) => new($"truncated ELF file: it ends within {part}");

    private void AddLoaded(in ElfSegment segment, ulong fileSize)
    {
        Damage.Unless(segment.FileSize <= segment.MemorySize, "a segment is larger in the file than in memory");
        Damage.Unless(
            segment.Address < AddressLimit && segment.MemorySize <= AddressLimit - segment.Address,
            "a segment lies outside the address space");
        if (segment.FileSize > 0)
        {
            Damage.Unless((segment.Address - segment.Offset) % Page.Size == 0, "a segment is misaligned");
            if (segment.Offset > fileSize || segment.FileSize > fileSize - segment.Offset)
            {
                throw Truncated("a segment");
            }
        }

        Segments.Add(segment);
        LowAddress = Math.Min(LowAddress, segment.Address);
        HighAddress = Math.Max(HighAddress, segment.Address + segment.MemorySize);
        if (BitOperations.IsPow2(segment.Alignment) && segment.Alignment < AddressLimit)
        {
            Alignment = Math.Max(Alignment, segment.Alignment);
        }

        if (Header.SegmentsOffset >= segment.Offset && Header.SegmentsOffset - segment.Offset < segment.FileSize)
        {
            SegmentTableAddress = segment.Address + (Header.SegmentsOffset - segment.Offset);
        }
    }
}
