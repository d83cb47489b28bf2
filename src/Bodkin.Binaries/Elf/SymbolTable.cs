namespace Bodkin.Binaries.Elf;

/// <summary>A file's symbols, by address and by name.</summary>
internal sealed class SymbolTable
{
    private readonly Lazy<ILookup<string, BinarySymbol>> byName;
    private readonly Lazy<List<BinarySymbol>> mangled;
    private readonly Lazy<Dictionary<string, List<BinarySymbol>>> byDemangledName;

    public SymbolTable(ElfFile? file = null, ElfFile? debugFile = null)
    {
        List<RankedSymbol> ranked = file is null ? [] : SymbolReader.Read(file, debugFile);
        Symbols = ranked.ConvertAll(symbol => symbol.Symbol);
        Functions = new FunctionTable(file, ranked);
        byName = new(() => BestFirst().ToLookup(symbol => symbol.Name, StringComparer.Ordinal));
        mangled = new(() => [.. BestFirst().Where(symbol => Demangler.LooksMangled(symbol.Name))]);
        byDemangledName = new(IndexDemangledNames);

        IEnumerable<BinarySymbol> BestFirst() => ranked
            .OrderBy(symbol => symbol.IsOldVersion ? 2 : symbol.Binding == SymbolBinding.Local ? 1 : 0)
            .Select(symbol => symbol.Symbol);
    }

    public IReadOnlyList<BinarySymbol> Symbols { get; }

    public FunctionTable Functions { get; }

    /// <summary>Global symbols come first, then local ones, then versions other than the default.</summary>
    public IEnumerable<BinarySymbol> Find(string name) => byName.Value[name].Concat(FindDemangled(name));

    private IEnumerable<BinarySymbol> FindDemangled(string name)
    {
        if (Demangler.LooksMangled(name))
        {
            return [];
        }

        // A plain identifier is spelled out in any name that demangles to it, which spares demangling all the others.
        return name.All(letter => char.IsAsciiLetterOrDigit(letter) || letter == '_')
            ? mangled.Value.Where(symbol => symbol.Name.Contains(name, StringComparison.Ordinal)
                && Demangler.Demangle(symbol.Name, withParameters: false) == name)
            : byDemangledName.Value.GetValueOrDefault(name, []);
    }

    private Dictionary<string, List<BinarySymbol>> IndexDemangledNames()
    {
        Dictionary<string, List<BinarySymbol>> index = [];
        foreach (BinarySymbol symbol in mangled.Value)
        {
            string[] forms = [Demangler.Demangle(symbol.Name), Demangler.Demangle(symbol.Name, withParameters: false)];
            foreach (string form in forms.Distinct())
            {
                index.TryAdd(form, []);
                index[form].Add(symbol);
            }
        }

        return index;
    }
}
