namespace Bodkin.Binaries.Elf;

/// <summary>Merges a file's symbol tables and PLT entries.</summary>
internal sealed class SymbolReader
{
    private const ushort HiddenVersion = 0x8000;

    private readonly List<RankedSymbol> symbols = [];
    private readonly Dictionary<(string, ulong), int> indexes = [];
    private readonly Budget budget = new();

    /// <summary>Returns the symbols in the order of <see cref="RankedSymbol.Compare"/>.</summary>
    public static List<RankedSymbol> Read(ElfFile file, ElfFile? debugFile) =>
        new SymbolReader().ReadAll(file, debugFile ?? file);

    private List<RankedSymbol> ReadAll(ElfFile file, ElfFile unstripped)
    {
        budget.AddInput((int)Math.Min(int.MaxValue, file.Content.Length + unstripped.Content.Length));
        AddTable(file, SectionType.DynamicSymbols);
        AddTable(unstripped, SectionType.Symbols);
        bool isStripped = unstripped.Find(SectionType.Symbols) is null;
        foreach (BinarySymbol function in isStripped ? GoFunctions.Read(file, budget) : [])
        {
            Add(new RankedSymbol(function, SymbolBinding.Global, IsOldVersion: false, IsLabel: false));
        }

        Dictionary<ulong, RankedSymbol> resolvers = [];
        foreach (RankedSymbol ranked in symbols.Where(s => s.Symbol.Kind == BinarySymbolKind.IndirectFunction))
        {
            ulong address = ranked.Symbol.Address;
            if (!resolvers.TryGetValue(address, out RankedSymbol? best) || RankedSymbol.Compare(ranked, best) < 0)
            {
                resolvers[address] = ranked;
            }
        }

        if (file.Sections.Length > 0)
        {
            foreach (BinarySymbol stub in PltStubs.Read(file, budget, ResolverName))
            {
                symbols.Add(new RankedSymbol(stub, SymbolBinding.Global, IsOldVersion: false, IsLabel: false));
            }
        }

        symbols.Sort(RankedSymbol.Compare);
        return symbols;

        string ResolverName(ulong address) =>
            resolvers.GetValueOrDefault(address)?.Symbol.Name ?? FunctionTable.NameOfUnnamed(address);
    }

    private void AddTable(ElfFile file, SectionType type)
    {
        if (file.Find(type) is not { } table)
        {
            return;
        }

        bool isDynamic = type == SectionType.DynamicSymbols;
        ReadOnlySpan<ElfSymbol> entries = file.Entries<ElfSymbol>(table);
        ReadOnlySpan<byte> names = file.Bytes(file.Section(table.Link));
        ReadOnlySpan<ushort> versions = isDynamic ? file.Entries<ushort>(file.Find(SectionType.SymbolVersions)) : [];
        for (int i = 0; i < entries.Length; i++)
        {
            ElfSymbol entry = entries[i];
            if (KindOf(entry, file) is not { } kind)
            {
                continue;
            }

            // In .symtab the version is part of the name: name@@default, or name@older.
            string name = budget.Keep(ByteReader.StringAt(names, entry.NameOffset));
            int at = name.IndexOf('@');
            bool isOld = at >= 0
                ? !name.AsSpan(at).StartsWith("@@")
                : i < versions.Length && (versions[i] & HiddenVersion) != 0;
            name = at >= 0 ? name[..at] : name;
            if (name.Length > 0)
            {
                var symbol = new BinarySymbol(name, entry.Address, entry.Size, kind, isDynamic);
                Add(new RankedSymbol(symbol, entry.Binding, isOld, entry.Type == SymbolType.None));
            }
        }
    }

    /// <summary>One definition may be listed in both tables, and under several versions.</summary>
    private void Add(RankedSymbol ranked)
    {
        (string, ulong) key = (ranked.Symbol.Name, ranked.Symbol.Address);
        if (indexes.TryAdd(key, symbols.Count))
        {
            symbols.Add(ranked);
        }
        else if (ranked is { Symbol.IsDynamic: true, IsOldVersion: false })
        {
            symbols[indexes[key]] = ranked;
        }
    }

    private static BinarySymbolKind? KindOf(in ElfSymbol entry, ElfFile file)
    {
        if (!entry.IsInSection)
        {
            return null;
        }

        // With an extended index, or a stale one as BOLT leaves, the section is unknown and the symbol's type decides.
        int known = file.HasSectionHeaders ? Math.Min(ElfSection.ExtendedIndex, file.Sections.Length) : 0;
        ElfSection section = entry.SectionIndex >= known
            ? new ElfSection { Traits = SectionTraits.Loaded }
            : file.Section(entry.SectionIndex);
        bool isInCode = section.Has(SectionTraits.Executable) && entry.Address - section.Address < section.Size;
        return entry.Type switch
        {
            _ when !section.Has(SectionTraits.Loaded) => null,
            SymbolType.Function => BinarySymbolKind.Function,
            SymbolType.IndirectFunction => BinarySymbolKind.IndirectFunction,
            SymbolType.None when isInCode => BinarySymbolKind.Function,
            SymbolType.None or SymbolType.Object => BinarySymbolKind.Data,
            _ => null,
        };
    }
}
