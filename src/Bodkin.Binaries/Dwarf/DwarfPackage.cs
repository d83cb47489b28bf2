using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Binaries.Elf;

namespace Bodkin.Binaries.Dwarf;

/// <summary>
/// A <c>.dwp</c> file. Each of its sections joins those of many <c>.dwo</c> files, and an index says which part is
/// which unit's.
/// </summary>
internal sealed class DwarfPackage
{
    private const uint GnuVersion = 2, StandardVersion = 5;

    private readonly DwarfFile whole;
    private readonly Dictionary<ulong, int> rows = [];
    private readonly Column[] columns;
    private readonly uint[] offsets;
    private readonly uint[] sizes;
    private readonly uint version;

    /// <exception cref="InvalidDataException">The index is damaged.</exception>
    public DwarfPackage(ElfFile elf, Budget budget)
    {
        whole = new DwarfFile(elf, budget);
        var index = new ByteReader(whole.Section(".debug_cu_index").Span);
        (version, uint columnCount, uint units, uint slots) = index.Read<Header>();
        Damage.Unless(version is GnuVersion or StandardVersion, "unknown version of a DWARF package");

        // The ids are a hash table, which is simpler to read whole than to probe.
        ulong[] ids = Take<ulong>(ref index, slots);
        uint[] rowsFromOne = Take<uint>(ref index, slots);
        for (int slot = 0; slot < slots; slot++)
        {
            Damage.Unless(rowsFromOne[slot] <= units, "a DWARF package lists a unit that it lacks");
            if (rowsFromOne[slot] != 0)
            {
                rows[ids[slot]] = (int)rowsFromOne[slot] - 1;
            }
        }

        columns = Take<Column>(ref index, columnCount);
        offsets = Take<uint>(ref index, (ulong)units * columnCount);
        sizes = Take<uint>(ref index, (ulong)units * columnCount);
    }

    /// <summary><c>DW_SECT_*</c>.</summary>
    private enum Column : uint
    {
        Info = 1,
        Abbreviations = 3,
        Lines = 4,
        StringOffsets = 6,
        RangeLists = 8,
    }

    /// <summary>The <c>.dwo</c> file of a skeleton unit, as it was before it was packed; or null.</summary>
    public DwarfFile? Find(Unit skeleton) => rows.TryGetValue(skeleton.SplitId, out int row)
        ? new DwarfFile(whole.Elf, whole.Budget, skeleton: skeleton, unpack: name => PartOf(name, row))
        : null;

    private static T[] Take<T>(ref ByteReader reader, ulong count)
        where T : unmanaged =>
        MemoryMarshal.Cast<byte, T>(reader.Take(Math.Min(count, uint.MaxValue) * (ulong)Unsafe.SizeOf<T>())).ToArray();

    private ReadOnlyMemory<byte> PartOf(string name, int row)
    {
        ReadOnlyMemory<byte> section = whole.Section(name);
        Column? wanted = name switch
        {
            ".debug_info.dwo" => Column.Info,
            ".debug_abbrev.dwo" => Column.Abbreviations,
            ".debug_line.dwo" => Column.Lines,
            ".debug_str_offsets.dwo" => Column.StringOffsets,
            ".debug_rnglists.dwo" when version == StandardVersion => Column.RangeLists,
            _ => null,
        };
        if (wanted is null)
        {
            // All units share the strings.
            return section;
        }

        if (Array.IndexOf(columns, wanted.Value) is not (>= 0 and int column))
        {
            return default;
        }

        (uint offset, uint size) = (offsets[(row * columns.Length) + column], sizes[(row * columns.Length) + column]);
        Damage.Unless((ulong)offset + size <= (ulong)section.Length, "a unit lies outside its DWARF package");
        return section.Slice((int)offset, (int)size);
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Header(uint Version, uint Columns, uint Units, uint Slots);
}
