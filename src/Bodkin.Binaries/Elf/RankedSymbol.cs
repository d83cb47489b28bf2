namespace Bodkin.Binaries.Elf;

/// <summary>A symbol with what decides between aliases. They sort by address, and then best name first.</summary>
internal sealed record RankedSymbol(BinarySymbol Symbol, SymbolBinding Binding, bool IsOldVersion, bool IsLabel)
{
    private int LeadingUnderscores => Symbol.Name.Length - Symbol.Name.AsSpan().TrimStart('_').Length;

    public static int Compare(RankedSymbol a, RankedSymbol b)
    {
        if (a.Symbol.Address != b.Symbol.Address)
        {
            return a.Symbol.Address.CompareTo(b.Symbol.Address);
        }

        int order = a.SortKey().CompareTo(b.SortKey());
        return order != 0 ? order : string.CompareOrdinal(a.Symbol.Name, b.Symbol.Name);
    }

    // In turn, these prefer free to cfree, malloc to __libc_malloc, strchr to index, and open to open64.
    private (bool, bool, int, bool, bool, int) SortKey() => (
        IsLabel,
        IsOldVersion,
        LeadingUnderscores,
        Binding == SymbolBinding.Local,
        Binding == SymbolBinding.Weak,
        Symbol.Name.Length);
}
