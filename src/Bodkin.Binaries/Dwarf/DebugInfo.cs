using Bodkin.Binaries.Elf;

namespace Bodkin.Binaries.Dwarf;

/// <summary>
/// Answers questions about addresses from a file's DWARF, reading a unit when an address first falls in it. One lock
/// guards all the lazy state in this folder. A damaged unit is reported and skipped.
/// </summary>
internal sealed class DebugInfo
{
    private readonly Lock gate = new();
    private readonly DwarfFile file;
    private readonly Action<string> report;
    private readonly List<Source> sources = [];
    private readonly RangeIndex index;
    private readonly Lazy<DwarfPackage?> package;

    /// <param name="elf">The file that has the DWARF.</param>
    /// <param name="program">The file that it describes, which may be the same.</param>
    /// <param name="debugFiles">Finds the files that have the rest of it.</param>
    /// <param name="report">Is told of damage.</param>
    /// <exception cref="InvalidDataException">The list of units is damaged.</exception>
    public DebugInfo(ElfFile elf, ElfFile program, DebugFiles debugFiles, Action<string> report)
    {
        this.report = report;
        file = new DwarfFile(elf, new Budget(), debugFiles);
        package = new(() =>
            Try(() => debugFiles.FindPackage(program) is { } found ? new DwarfPackage(found, file.Budget) : null));
        var ranges = new CodeRanges();
        foreach (Unit unit in file.Units.Where(unit => unit.Root.Tag is Tag.CompileUnit or Tag.SkeletonUnit))
        {
            var source = new Source(unit, new(() => Try(() => ReadLines(unit))));

            // DWARF 2 has no way to state the extent of a unit whose code is in several sections.
            if (!unit.Root.HighAddress.IsPresent && !unit.Root.Ranges.IsPresent && unit.Root.LowAddress.IsPresent)
            {
                foreach (OwnedRange range in source.Lines.Value?.Ranges ?? [])
                {
                    ranges.Add(range.Start, range.End, sources.Count);
                }
            }

            ranges.Add(unit, unit.Root, sources.Count);
            sources.Add(source);
        }

        // Every unit that used an inline function claims its addresses, but the linker kept the first unit's copy. The
        // owners are numbered backwards so that the first wins.
        index = new RangeIndex(ranges.All.ConvertAll(range => range with { Owner = sources.Count - 1 - range.Owner }));
    }

    public IEnumerable<(ulong Start, ulong End, BinaryLine Line)> Lines
    {
        get
        {
            foreach (Source source in sources)
            {
                if (LinesOf(source) is not { } table)
                {
                    continue;
                }

                foreach (OwnedRange range in table.Ranges)
                {
                    if (SourceAt(range.Start) == source)
                    {
                        yield return (range.Start, range.End, table.LineOf(range.Owner));
                    }
                }
            }
        }
    }

    public BinaryLine? LineAt(ulong address) =>
        SourceAt(address) is { } source ? LinesOf(source)?.LineAt(address) : null;

    /// <summary>Code that has a line but belongs to no function gets one frame, with an empty name.</summary>
    public List<BinaryFrame> FramesAt(ulong address)
    {
        if (SourceAt(address) is not { } source)
        {
            return [];
        }

        lock (gate)
        {
            LineTable? lines = source.Lines.Value;
            List<BinaryFrame>? frames = source.HasDamagedScopes ? null : Try(() =>
            {
                source.Scopes ??= new ScopeTree(FindSplitUnit(source.Unit) ?? source.Unit);
                return source.Scopes.FramesAt(address, lines);
            });
            source.HasDamagedScopes = frames is null;
            return frames is [_, ..] ? frames : lines?.LineAt(address) is { } line ? [new("", line, false)] : [];
        }
    }

    private static LineTable? ReadLines(Unit unit) =>
        unit.LineTableOffset is { } offset ? new LineTable(unit, offset) : null;

    private Source? SourceAt(ulong address) => index.Find(address) is >= 0 and int owner ? sources[^(owner + 1)] : null;

    private LineTable? LinesOf(Source source)
    {
        lock (gate)
        {
            return source.Lines.Value;
        }
    }

    private Unit? FindSplitUnit(Unit skeleton)
    {
        if (skeleton.SplitPath is not { } path)
        {
            return null;
        }

        Unit? found = UnitIn(package.Value?.Find(skeleton));
        if (found is null)
        {
            DebugFiles.FindSplit(file.Elf, path, candidate =>
                (found = UnitIn(new DwarfFile(candidate, file.Budget, skeleton: skeleton))) is not null);
        }

        return found;

        Unit? UnitIn(DwarfFile? split) =>
            split?.Units.Find(unit => unit.Root.Tag == Tag.CompileUnit && unit.SplitId == skeleton.SplitId);
    }

    private T? Try<T>(Func<T?> read)
        where T : class
    {
        try
        {
            return read();
        }
        catch (InvalidDataException e)
        {
            report(e.Message);
            return null;
        }
    }

    /// <summary>A compiled source file, with what has been read of it so far.</summary>
    private sealed class Source(Unit unit, Lazy<LineTable?> lines)
    {
        public Unit Unit => unit;

        public Lazy<LineTable?> Lines => lines;

        public ScopeTree? Scopes { get; set; }

        public bool HasDamagedScopes { get; set; }
    }
}
