using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Binaries.Elf;

/// <summary>
/// Works out the sections of a file whose section headers have been stripped, as far as the loader's tables imply them:
/// the code, the dynamic symbols, the relocations, the unwind table and the build id.
/// </summary>
internal sealed class ImpliedSections
{
    private readonly FileContent content;
    private readonly ElfSegment[] segments;
    private readonly Dictionary<DynamicTag, ulong> dynamic = [];
    private readonly List<(string Name, ElfSection Section)> sections = [("", default)];

    private ImpliedSections(FileContent content, ElfSegment[] segments) =>
        (this.content, this.segments) = (content, segments);

    public static List<(string Name, ElfSection Section)> Of(FileContent content, ElfSegment[] segments)
    {
        var implied = new ImpliedSections(content, segments);
        foreach (ElfSegment segment in segments.Where(segment => segment.Type == SegmentType.Load))
        {
            implied.AddCode(segment);
        }

        implied.AddFromFirst(segment => segment.Type == SegmentType.Dynamic, implied.AddDynamic);
        implied.AddFromFirst(segment => segment.Type == SegmentType.GnuUnwindIndex, implied.AddUnwindTable);

        // Notes of the processor's features have a segment of their own, with a wider alignment.
        implied.AddFromFirst(
            segment => segment is { Type: SegmentType.Note, Alignment: <= sizeof(uint) },
            notes => implied.Add(".note", SectionType.Note, notes.Address, notes.FileSize));
        return implied.sections;
    }

    private void AddFromFirst(Predicate<ElfSegment> isWanted, Action<ElfSegment> add)
    {
        if (Array.FindIndex(segments, isWanted) is >= 0 and int index)
        {
            add(segments[index]);
        }
    }

    private void AddCode(ElfSegment segment)
    {
        if (segment.Access.HasFlag(SegmentAccess.Execute))
        {
            const SectionTraits Code = SectionTraits.Loaded | SectionTraits.Executable;
            sections.Add((".text", Section(SectionType.Bits, segment) with { Traits = Code }));
        }
    }

    private void AddDynamic(ElfSegment segment)
    {
        foreach (DynamicEntry entry in
            MemoryMarshal.Cast<byte, DynamicEntry>(content.Span(segment.Offset, segment.FileSize)))
        {
            if (entry.Tag == DynamicTag.End)
            {
                break;
            }

            dynamic[entry.Tag] = entry.Value;
        }

        uint names = Add(".dynstr", SectionType.Strings, Value(DynamicTag.Strings), Value(DynamicTag.StringsSize));
        AddRelocations(".rela.dyn", DynamicTag.Relocations, DynamicTag.RelocationsSize);
        AddRelocations(".rela.plt", DynamicTag.PltRelocations, DynamicTag.PltRelocationsSize);
        ulong count = Math.Max(CountHashedSymbols(), CountRelocatedSymbols());
        ulong size = count * (ulong)Unsafe.SizeOf<ElfSymbol>();
        Add(".dynsym", SectionType.DynamicSymbols, Value(DynamicTag.Symbols), size, link: names);
        Add(".gnu.version", SectionType.SymbolVersions, Value(DynamicTag.SymbolVersions), count * sizeof(ushort));

        void AddRelocations(string name, DynamicTag start, DynamicTag size) =>
            Add(name, SectionType.Relocations, Value(start), Value(size));
    }

    // No entry gives the number of symbols. The old hash table has it, and GNU's ends with the last symbol's hash.
    private ulong CountHashedSymbols()
    {
        if (dynamic.TryGetValue(DynamicTag.Hash, out ulong address))
        {
            return ReaderAt(address + sizeof(uint)).Read<uint>();
        }

        if (!dynamic.TryGetValue(DynamicTag.GnuHash, out address))
        {
            return 0;
        }

        ByteReader table = ReaderAt(address);
        GnuHashHeader header = table.Read<GnuHashHeader>();
        table.Skip((ulong)header.FilterWords * sizeof(ulong));
        ulong last = 0;
        foreach (uint first in MemoryMarshal.Cast<byte, uint>(table.Take((ulong)header.Buckets * sizeof(uint))))
        {
            last = Math.Max(last, first);
        }

        if (last < header.FirstSymbol || last == 0)
        {
            return 0;
        }

        const uint EndsChain = 1;
        table.Skip((last - header.FirstSymbol) * sizeof(uint));
        while ((table.Read<uint>() & EndsChain) == 0)
        {
            last++;
        }

        return last + 1;
    }

    // A program that exports nothing has an empty hash table, but its relocations name its imports.
    private ulong CountRelocatedSymbols()
    {
        ulong count = 0;
        foreach ((_, ElfSection table) in sections.Where(each => each.Section.Type == SectionType.Relocations))
        {
            foreach (ElfRelocation relocation in
                MemoryMarshal.Cast<byte, ElfRelocation>(content.Span(table.Offset, table.Size)))
            {
                count = Math.Max(count, relocation.SymbolIndex + 1UL);
            }
        }

        return count;
    }

    // .eh_frame_hdr points to .eh_frame and to each of its FDEs, so the section ends with the one that comes last.
    private void AddUnwindTable(ElfSegment index)
    {
        var reader = new ByteReader(content.Span(index.Offset, index.FileSize));
        if (reader.Read<UnwindIndexHeader>() != UnwindIndexHeader.Usual)
        {
            return;
        }

        ulong start = index.Address + (ulong)(reader.Position + (long)reader.Read<int>());
        ulong last = 0;
        for (uint left = reader.Read<uint>(); left > 0; left--)
        {
            reader.Skip(sizeof(int));
            last = Math.Max(last, index.Address + (ulong)(long)reader.Read<int>());
        }

        if (last > start)
        {
            ulong end = last + sizeof(uint) + ReaderAt(last).Read<uint>();
            Add(UnwindRanges.SectionName, SectionType.Bits, start, end - start);
        }
    }

    private ulong Value(DynamicTag tag) => dynamic.GetValueOrDefault(tag);

    /// <summary>Returns the section's index, or zero if there is no such section.</summary>
    private uint Add(string name, SectionType type, ulong address, ulong size, uint link = 0)
    {
        if (address == 0 || size == 0)
        {
            return 0;
        }

        ElfSegment rest = RestOfSegment(address);
        Damage.Unless(size <= rest.FileSize, "a table runs past the end of its segment");
        sections.Add((name, Section(type, rest) with { Size = size, Link = link }));
        return (uint)sections.Count - 1;
    }

    private static ElfSection Section(SectionType type, ElfSegment bytes) => new()
    {
        Type = type,
        Traits = SectionTraits.Loaded,
        Address = bytes.Address,
        Offset = bytes.Offset,
        Size = bytes.FileSize,
    };

    private ByteReader ReaderAt(ulong address)
    {
        ElfSegment rest = RestOfSegment(address);
        return new ByteReader(content.Span(rest.Offset, Math.Min(rest.FileSize, int.MaxValue)));
    }

    private ElfSegment RestOfSegment(ulong address)
    {
        int index = Array.FindIndex(segments, s => s.Type == SegmentType.Load && address - s.Address < s.FileSize);
        Damage.Unless(index >= 0, "a table lies outside every segment");
        (ElfSegment whole, ulong skipped) = (segments[index], address - segments[index].Address);
        return whole with { Address = address, Offset = whole.Offset + skipped, FileSize = whole.FileSize - skipped };
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct GnuHashHeader(uint Buckets, uint FirstSymbol, uint FilterWords, uint FilterShift);

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct UnwindIndexHeader(
        byte Version, PointerEncoding Start, PointerEncoding Count, PointerEncoding Entries)
    {
        /// <summary>The form that every linker writes.</summary>
        public static UnwindIndexHeader Usual => new(
            1,
            PointerEncoding.SelfRelative | PointerEncoding.Int32,
            PointerEncoding.UInt32,
            PointerEncoding.IndexRelative | PointerEncoding.Int32);
    }
}
