using Bodkin.Binaries.Elf;

namespace Bodkin.Binaries.Dwarf;

/// <summary>The DWARF sections of one file, each unpacked when first used, and the units in them.</summary>
internal sealed class DwarfFile
{
    private readonly Dictionary<ulong, Abbreviations> abbreviations = [];
    private readonly Dictionary<string, Lazy<ReadOnlyMemory<byte>>> sections = [];
    private readonly Lazy<DwarfFile?> shared;
    private readonly Lazy<(List<Unit> All, RangeIndex ByOffset)> units;
    private readonly Func<string, ReadOnlyMemory<byte>> unpack;

    /// <param name="elf">The file.</param>
    /// <param name="budget">What reading it may cost.</param>
    /// <param name="debugFiles">Finds the file that dwz made.</param>
    /// <param name="skeleton">The unit whose <c>.dwo</c> file this is.</param>
    /// <param name="unpack">Gives a section by its name, if this is only a part of the file.</param>
    public DwarfFile(
        ElfFile elf,
        Budget budget,
        DebugFiles? debugFiles = null,
        Unit? skeleton = null,
        Func<string, ReadOnlyMemory<byte>>? unpack = null)
    {
        (Elf, Budget, Skeleton, this.unpack) = (elf, budget, skeleton, unpack ?? elf.Unpack);
        shared = new(() => debugFiles?.FindShared(elf) is { } found ? new DwarfFile(found, budget) : null);
        units = new(ReadUnits);
    }

    public ElfFile Elf { get; }

    public Budget Budget { get; }

    public Unit? Skeleton { get; }

    /// <summary>The file that dwz made, if there is one and it can be found.</summary>
    public DwarfFile? Shared => shared.Value;

    public List<Unit> Units => units.Value.All;

    public ReadOnlyMemory<byte> Info => Section(".debug_info");

    public ReadOnlySpan<byte> Lines => Section(".debug_line").Span;

    public ReadOnlySpan<byte> Strings => Section(".debug_str").Span;

    public ReadOnlySpan<byte> LineStrings => Section(".debug_line_str").Span;

    public ReadOnlySpan<byte> StringOffsets => Section(".debug_str_offsets").Span;

    public ReadOnlySpan<byte> Addresses => Section(".debug_addr").Span;

    public ReadOnlySpan<byte> Ranges => Section(".debug_ranges").Span;

    public ReadOnlySpan<byte> RangeLists => Section(".debug_rnglists").Span;

    public Unit UnitAt(ulong offset) => units.Value.ByOffset.Find(offset) is >= 0 and int index
        ? Units[index]
        : throw Damage.Found("a DWARF reference leads outside every unit");

    public Abbreviations AbbreviationsAt(ulong offset)
    {
        if (!abbreviations.TryGetValue(offset, out Abbreviations? table))
        {
            abbreviations[offset] = table = new Abbreviations(Section(".debug_abbrev"), offset, Budget);
        }

        return table;
    }

    public ReadOnlyMemory<byte> Section(string name) => (sections.GetValueOrDefault(name) ?? AddSection(name)).Value;

    // Lazy remembers a failure too, so a damaged section is unpacked only once.
    private Lazy<ReadOnlyMemory<byte>> AddSection(string name) => sections[name] = new(() =>
    {
        ReadOnlyMemory<byte> bytes = unpack(Skeleton is null ? name : $"{name}.dwo");
        Budget.AddInput(bytes.Length);
        return bytes;
    });

    private (List<Unit>, RangeIndex) ReadUnits()
    {
        List<Unit> all = [];
        List<OwnedRange> extents = [];
        var reader = new ByteReader(Info.Span);
        while (!reader.AtEnd)
        {
            int start = reader.Position;
            ByteReader header = reader.Record(out int offsetSize);
            if (!header.AtEnd)
            {
                extents.Add(new OwnedRange((ulong)start, (ulong)reader.Position, all.Count));
                all.Add(new Unit(this, start, header, offsetSize));
            }
        }

        return (all, new RangeIndex(extents));
    }
}
