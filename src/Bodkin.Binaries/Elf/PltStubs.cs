namespace Bodkin.Binaries.Elf;

/// <summary>Names each PLT entry after the relocation that fills the slot which it jumps through.</summary>
internal static class PltStubs
{
    public const string Suffix = "@plt";

    private const int ShortEntrySize = 8;
    private const int EntrySize = 16;

    private static ReadOnlySpan<byte> EndBranch => [0xF3, 0x0F, 0x1E, 0xFA];

    private static ReadOnlySpan<byte> MoveImmediateToR11 => [0x41, 0xBB];

    private static ReadOnlySpan<byte> BoundPrefix => [0xF2];

    private static ReadOnlySpan<byte> JumpThroughRipRelative => [0xFF, 0x25];

    private static ReadOnlySpan<byte> TwoByteNop => [0x66, 0x90];

    public static bool IsTable(string section) =>
        section is ".plt" or ".plt.sec" or ".plt.got" or ".plt.bnd" or ".iplt";

    /// <summary>
    /// Lists the PLT entries. The GOT slot of an ifunc has no symbol, so <paramref name="nameAt"/> names its resolver.
    /// </summary>
    public static List<BinarySymbol> Read(ElfFile file, Budget budget, Func<ulong, string> nameAt)
    {
        Dictionary<ulong, ElfRelocation> slots = ReadSlots(file, budget);
        ElfSection? table = file.Find(SectionType.DynamicSymbols);
        ReadOnlySpan<ElfSymbol> symbols = file.Entries<ElfSymbol>(table);
        ReadOnlySpan<byte> names = file.Bytes(file.Section(table?.Link ?? 0));
        List<BinarySymbol> stubs = [];
        foreach (string sectionName in file.Names.Where(IsTable).Distinct())
        {
            ElfSection section = file.Find(sectionName) ?? default;
            ReadOnlySpan<byte> code = file.Bytes(section);
            for (int offset = 0, size; offset < code.Length; offset += size)
            {
                ulong address = section.Address + (ulong)offset;
                ReadOnlySpan<byte> entry = code.Slice(offset, Math.Min(EntrySize, code.Length - offset));
                if (Decode(entry, address, out size) is not { } slot || !slots.TryGetValue(slot, out var relocation))
                {
                    continue;
                }

                string target = SymbolOf(relocation, symbols, names) ?? nameAt(relocation.Addend);
                stubs.Add(new(budget.Keep(target + Suffix), address, (ulong)size, BinarySymbolKind.Stub, false));
            }
        }

        return stubs;
    }

    public static List<BinarySlot> ListSlots(ElfFile file)
    {
        var budget = new Budget();
        budget.AddInput((int)Math.Min(file.Content.Length, int.MaxValue));
        ElfSection? table = file.Find(SectionType.DynamicSymbols);
        ReadOnlySpan<ElfSymbol> symbols = file.Entries<ElfSymbol>(table);
        ReadOnlySpan<byte> names = file.Bytes(file.Section(table?.Link ?? 0));
        List<BinarySlot> slots = [];
        foreach ((ulong address, ElfRelocation relocation) in ReadSlots(file, budget))
        {
            string? symbol = SymbolOf(relocation, symbols, names);
            slots.Add(new(address, symbol is null ? null : budget.Keep(symbol), relocation.Addend));
        }

        return slots;
    }

    private static string? SymbolOf(ElfRelocation relocation, ReadOnlySpan<ElfSymbol> symbols, ReadOnlySpan<byte> names)
    {
        bool isIndirect = relocation.Type == RelocationType.IndirectRelative;
        Damage.Unless(isIndirect || relocation.SymbolIndex < symbols.Length, "a relocation has no symbol");
        return isIndirect ? null : ByteReader.StringAt(names, symbols[(int)relocation.SymbolIndex].NameOffset);
    }

    private static Dictionary<ulong, ElfRelocation> ReadSlots(ElfFile file, Budget budget)
    {
        Dictionary<ulong, ElfRelocation> slots = [];
        foreach (ElfSection section in file.Sections)
        {
            if (section.Type != SectionType.Relocations || !section.Has(SectionTraits.Loaded))
            {
                continue;
            }

            budget.Spend(file.Bytes(section).Length);
            foreach (ElfRelocation relocation in file.Entries<ElfRelocation>(section))
            {
                if (relocation.Type
                    is RelocationType.JumpSlot or RelocationType.GlobalData or RelocationType.IndirectRelative)
                {
                    slots[relocation.Address] = relocation;
                }
            }
        }

        return slots;
    }

    /// <summary>Returns the entry's slot, or null for a table's header or a lazy-binding entry.</summary>
    private static ulong? Decode(ReadOnlySpan<byte> entry, ulong address, out int size)
    {
        size = entry.Length;
        int position = entry.StartsWith(EndBranch) ? EndBranch.Length : 0;
        position += entry[position..].StartsWith(MoveImmediateToR11) ? MoveImmediateToR11.Length + sizeof(int) : 0;
        position += position < entry.Length && entry[position..].StartsWith(BoundPrefix) ? BoundPrefix.Length : 0;
        int end = position + JumpThroughRipRelative.Length + sizeof(int);
        if (end > entry.Length || !entry[position..].StartsWith(JumpThroughRipRelative))
        {
            return null;
        }

        if (end <= ShortEntrySize && (entry[end..].StartsWith(TwoByteNop) || entry.StartsWith(BoundPrefix)))
        {
            size = Math.Min(size, ShortEntrySize);
        }

        return address + (ulong)(end + (long)BitConverter.ToInt32(entry[(end - sizeof(int))..]));
    }
}
