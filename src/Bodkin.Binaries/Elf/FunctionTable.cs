namespace Bodkin.Binaries.Elf;

/// <summary>Divides a file's code into functions, by its symbols and, where those are gone, its unwind table.</summary>
internal sealed class FunctionTable
{
    private const string UnnamedPrefix = "sub_";

    private readonly List<BinarySymbol> functions = [];
    private readonly RangeIndex index;

    public FunctionTable(ElfFile? file, List<RankedSymbol> symbols)
    {
        if (file is not null)
        {
            Fill(file, symbols);
        }

        index = IndexOf(functions);
    }

    public IReadOnlyList<BinarySymbol> Functions => functions;

    public static string NameOfUnnamed(ulong address) => $"{UnnamedPrefix}{address:x}";

    public int Find(ulong address) => index.Find(address);

    private static RangeIndex IndexOf(List<BinarySymbol> symbols)
    {
        List<OwnedRange> ranges = new(symbols.Count);
        foreach (BinarySymbol symbol in symbols)
        {
            ranges.Add(new OwnedRange(symbol.Address, symbol.Address + symbol.Size, ranges.Count));
        }

        return new RangeIndex(ranges);
    }

    /// <summary>The best alias at each address, with the largest size that any alias gives.</summary>
    private static List<BinarySymbol> BestAliases(IEnumerable<RankedSymbol> symbols)
    {
        List<BinarySymbol> best = [];
        foreach ((BinarySymbol symbol, _, _, _) in symbols)
        {
            if (best.Count == 0 || best[^1].Address != symbol.Address)
            {
                best.Add(symbol);
            }
            else if (symbol.Size > best[^1].Size)
            {
                best[^1] = best[^1] with { Size = symbol.Size };
            }
        }

        return best;
    }

    private void Fill(ElfFile file, List<RankedSymbol> symbols)
    {
        List<OwnedRange> codeRanges = [];
        for (int i = 0; i < file.Sections.Length; i++)
        {
            ElfSection section = file.Sections[i];
            if (section.Has(SectionTraits.Loaded | SectionTraits.Executable))
            {
                codeRanges.Add(new OwnedRange(section.Address, section.Address + section.Size, i));
            }
        }

        var code = new RangeIndex(codeRanges);
        List<RankedSymbol> named = symbols.FindAll(s => s.Symbol.Kind != BinarySymbolKind.Data);
        RangeIndex sized = IndexOf(BestAliases(named.Where(s => s.Symbol.Size > 0)));

        // An assembler's label starts a function only where no function claims the code.
        functions.AddRange(BestAliases(
            named.Where(s => !s.IsLabel || s.Symbol.Size > 0 || sized.Find(s.Symbol.Address) < 0)));
        AddUnwindRanges(file, code, sized);
        functions.Sort((a, b) => a.Address.CompareTo(b.Address));

        for (int i = 0; i < functions.Count; i++)
        {
            ulong address = functions[i].Address;
            if (functions[i].Size == 0 && code.Find(address) is >= 0 and int section)
            {
                ulong next = i + 1 < functions.Count ? functions[i + 1].Address : ulong.MaxValue;
                ulong end = Math.Min(next, file.Sections[section].Address + file.Sections[section].Size);
                functions[i] = functions[i] with { Size = end - address };
            }
        }

        functions.RemoveAll(function => function.Address + function.Size <= function.Address);
    }

    private void AddUnwindRanges(ElfFile file, RangeIndex code, RangeIndex sized)
    {
        Dictionary<ulong, int> starts = [];
        for (int i = 0; i < functions.Count; i++)
        {
            starts[functions[i].Address] = i;
        }

        foreach ((ulong start, ulong end, _) in UnwindRanges.Read(file))
        {
            int section = code.Find(start);
            if (section < 0 || end <= start)
            {
                continue;
            }

            if (starts.TryGetValue(start, out int known))
            {
                functions[known] = functions[known].Size > 0
                    ? functions[known]
                    : functions[known] with { Size = end - start };
            }
            else if (sized.Find(start) < 0)
            {
                starts[start] = functions.Count;
                functions.Add(PltStubs.IsTable(file.Names[section])
                    ? new(file.Names[section], start, end - start, BinarySymbolKind.Stub, IsDynamic: false)
                    : new(NameOfUnnamed(start), start, end - start, BinarySymbolKind.Function, IsDynamic: false));
            }
        }
    }
}
