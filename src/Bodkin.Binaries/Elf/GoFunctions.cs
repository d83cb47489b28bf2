using System.Runtime.InteropServices;

namespace Bodkin.Binaries.Elf;

/// <summary>Reads the functions' names from <c>.gopclntab</c>, which Go's runtime needs and stripping leaves.</summary>
internal readonly ref struct GoFunctions
{
    private const int WordSize = sizeof(ulong);

    // The header is a word that has the magic number, and then words whose order depends on the version.
    private const int CountWord = 1, TextWordSince118 = 3;

    // Where runtime.moduledata has the address that the functions' offsets count from.
    private const int TextWordOfModule = 22;

    private readonly ElfFile file;
    private readonly ReadOnlySpan<byte> table;
    private readonly ulong address;

    private GoFunctions(ElfFile file, ReadOnlySpan<byte> table, ulong address)
    {
        (this.file, this.address) = (file, address);
        this.table = table;
    }

    /// <summary>The first word of the table: a magic number, the size of an instruction, and that of a word.</summary>
    private enum Layout : ulong
    {
        Go12 = X64 | 0xFFFFFFFB,
        Go116 = X64 | 0xFFFFFFFA,
        Go118 = X64 | 0xFFFFFFF0,
        Go120 = X64 | 0xFFFFFFF1,
        X64 = (1UL << 48) | ((ulong)WordSize << 56),
    }

    /// <summary>Empty for a file that has no table, or one of a version that is not known.</summary>
    public static List<BinarySymbol> Read(ElfFile file, Budget budget)
    {
        // When the system's linker makes a position-independent program, the table has no section to itself.
        ElfSection? own = file.Find(".gopclntab") ?? file.Find(".data.rel.ro.gopclntab");
        if ((own ?? (file.Find(".go.buildinfo") is null ? null : file.Find(".data.rel.ro"))) is not { } section)
        {
            return [];
        }

        ReadOnlySpan<byte> bytes = file.Bytes(section);
        int start = WordSize * MemoryMarshal.Cast<byte, ulong>(bytes)
            .IndexOfAny([(ulong)Layout.Go12, (ulong)Layout.Go116, (ulong)Layout.Go118, (ulong)Layout.Go120]);
        return start < 0 || (own is not null && start > 0)
            ? []
            : new GoFunctions(file, bytes[start..], section.Address + (ulong)start).ReadAll(budget);
    }

    private List<BinarySymbol> ReadAll(Budget budget)
    {
        // The index pairs each function's start with the offset of its record, and ends with the last one's end.
        (int fieldSize, ulong? text, ulong names, ulong records, ulong index) = (Layout)Word(0) switch
        {
            Layout.Go12 => (WordSize, 0UL, 0UL, 0UL, 2UL * WordSize),
            Layout.Go116 => (WordSize, 0UL, Word(3), Word(7), Word(7)),
            _ => (sizeof(uint), FindText(), Word(4), Word(8), Word(8)),
        };
        List<BinarySymbol> functions = [];
        var entries = new ByteReader(table, index);
        ulong start = entries.Number(fieldSize);
        for (ulong left = text is null ? 0 : Word(CountWord); left > 0; left--)
        {
            // A record has the start again, and then the offset of the name.
            var record = new ByteReader(table, records + entries.Number(fieldSize) + (ulong)fieldSize);
            string name = budget.Keep(ByteReader.StringAt(table, names + record.Read<uint>()));
            ulong end = entries.Number(fieldSize);
            Damage.Unless(end >= start, "Go's functions are out of order");
            if (name.Length > 0 && end > start)
            {
                functions.Add(new(name, text!.Value + start, end - start, BinarySymbolKind.Function, IsDynamic: false));
            }

            start = end;
        }

        return functions;
    }

    private ulong Word(int number) => new ByteReader(table, (ulong)number * WordSize).Read<ulong>();

    // It need not be the start of .text, where C code may come first. Since Go 1.26 only the module's data has it.
    private ulong? FindText()
    {
        ulong text = Pointer(address + (TextWordSince118 * WordSize), Word(TextWordSince118));
        if (text == 0 && file.Find(".go.module") is { } module)
        {
            const ulong Offset = TextWordOfModule * WordSize;
            text = Pointer(module.Address + Offset, new ByteReader(file.Bytes(module), Offset).Read<ulong>());
        }

        return text == 0 ? null : text;
    }

    // A linker may leave a pointer zero in the file, for the loader to fill in.
    private ulong Pointer(ulong place, ulong stored)
    {
        foreach (ElfRelocation relocation in file.Entries<ElfRelocation>(file.Find(".rela.dyn") ?? file.Find(".rela")))
        {
            if (relocation.Address == place && relocation.Type == RelocationType.Relative)
            {
                return relocation.Addend;
            }
        }

        return stored;
    }
}
