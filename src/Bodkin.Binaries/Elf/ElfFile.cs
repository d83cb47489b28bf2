using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Binaries.Elf;

/// <summary>An ELF file as its sections describe it. Debug files, which cannot be loaded, have this view too.</summary>
internal sealed class ElfFile
{
    private const uint BuildIdNote = 3;

    /// <exception cref="InvalidDataException">The section headers are damaged.</exception>
    public ElfFile(FileContent content, string path)
    {
        (Content, Path) = (content, path);
        ElfHeader header = Table<ElfHeader>(0, 1)[0];
        Damage.Unless(
            header.Magic == MemoryMarshal.Read<uint>(ElfProgram.Magic) && header.Class == ElfClass.Bits64,
            "bad header");
        HasSectionHeaders = header.SectionsOffset != 0;
        if (!HasSectionHeaders)
        {
            List<(string Name, ElfSection Section)> implied =
                ImpliedSections.Of(content, Table<ElfSegment>(header.SegmentsOffset, header.SegmentCount).ToArray());
            (Names, Sections) = ([.. implied.Select(each => each.Name)], [.. implied.Select(each => each.Section)]);
            return;
        }

        Damage.Unless(header.SectionSize == Unsafe.SizeOf<ElfSection>(), "wrong size of section headers");
        ElfSection first = Table<ElfSection>(header.SectionsOffset, 1)[0];
        ulong count = header.SectionCount == 0 ? first.Size : header.SectionCount;
        Sections = Table<ElfSection>(header.SectionsOffset, count).ToArray();

        uint namesIndex = header.SectionNamesIndex == ElfSection.ExtendedIndex ? first.Link : header.SectionNamesIndex;
        ReadOnlySpan<byte> names = Bytes(Section(namesIndex));
        var budget = new Budget();
        budget.AddInput(names.Length);
        Names = new string[Sections.Length];
        for (int i = 0; i < Names.Length; i++)
        {
            Names[i] = namesIndex == 0 ? "" : budget.Keep(ByteReader.StringAt(names, Sections[i].NameOffset));
        }
    }

    public FileContent Content { get; }

    public string Path { get; }

    /// <summary>If not, the sections are the <see cref="ImpliedSections"/>, which no symbol refers to.</summary>
    public bool HasSectionHeaders { get; }

    public ElfSection[] Sections { get; }

    /// <summary>The name of each of <see cref="Sections"/>.</summary>
    public string[] Names { get; }

    public bool HasDebugInfo => Find(".debug_info") is not null || Find(".zdebug_info") is not null;

    public ElfSection Section(uint index) =>
        index < Sections.Length ? Sections[index] : throw Damage.Found("a link to a section that does not exist");

    /// <summary>Finds a section whose content is in this file.</summary>
    public ElfSection? Find(string name)
    {
        int index = Array.IndexOf(Names, name);
        return index < 0 || Sections[index].Type == SectionType.NoBits ? null : Sections[index];
    }

    public ElfSection? Find(SectionType type)
    {
        int index = Array.FindIndex(Sections, section => section.Type == type);
        return index < 0 ? null : Sections[index];
    }

    /// <summary>The content as it is stored; empty if there is none.</summary>
    public ReadOnlySpan<byte> Bytes(ElfSection? section) =>
        section is { Type: not (SectionType.NoBits or SectionType.Null) } s ? Content.Span(s.Offset, s.Size) : [];

    public ReadOnlySpan<T> Entries<T>(ElfSection? section)
        where T : unmanaged => MemoryMarshal.Cast<byte, T>(Bytes(section));

    /// <summary>The content of a <c>.debug_</c> section, unpacked if need be; empty if there is none.</summary>
    public ReadOnlyMemory<byte> Unpack(string name)
    {
        if (Find(name) is { } section)
        {
            return section.Has(SectionTraits.Compressed)
                ? CompressedSection.Unpack(Bytes(section))
                : Content.Memory(section.Offset, section.Size);
        }

        return Find($".z{name[1..]}") is { } legacy ? CompressedSection.UnpackLegacy(Bytes(legacy)) : default;
    }

    /// <summary>Empty if the file has none.</summary>
    public byte[] ReadBuildId()
    {
        // The vDSO keeps all its notes in one section.
        var reader = new ByteReader(Bytes(Find(".note.gnu.build-id") ?? Find(".note")));
        while (!reader.AtEnd)
        {
            ElfNote note = reader.Read<ElfNote>();
            ReadOnlySpan<byte> owner = TakePadded(ref reader, note.OwnerSize);
            ReadOnlySpan<byte> content = TakePadded(ref reader, note.ContentSize);
            if (note.Type == BuildIdNote && owner.SequenceEqual("GNU\0"u8))
            {
                return content.ToArray();
            }
        }

        return [];
    }

    private static ReadOnlySpan<byte> TakePadded(scoped ref ByteReader reader, uint size)
    {
        ReadOnlySpan<byte> bytes = reader.Take(size);
        reader.Skip((ulong)Math.Min(reader.Remaining, -size & (sizeof(uint) - 1)));
        return bytes;
    }

    private ReadOnlySpan<T> Table<T>(ulong offset, ulong count)
        where T : unmanaged
    {
        ulong size = (ulong)Unsafe.SizeOf<T>();
        Damage.Unless(
            offset <= Content.Length && count <= (Content.Length - offset) / size, "its headers lie outside the file");
        return MemoryMarshal.Cast<byte, T>(Content.Span(offset, count * size));
    }
}
