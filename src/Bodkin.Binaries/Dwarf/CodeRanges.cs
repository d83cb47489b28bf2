namespace Bodkin.Binaries.Dwarf;

/// <summary>Collects the addresses that entries cover, from any of the ways in which DWARF states them.</summary>
internal sealed class CodeRanges
{
    private const ulong AddressLimit = 1UL << 47;

    /// <summary><c>DW_RLE_*</c>.</summary>
    private enum ListItem : byte
    {
        End,
        BaseIndex,
        StartIndexEndIndex,
        StartIndexLength,
        OffsetPair,
        Base,
        StartEnd,
        StartLength,
    }

    public List<OwnedRange> All { get; } = [];

    /// <summary>Linkers move the code that they discard to address 0, or to the top of the address space.</summary>
    public static bool IsLive(ulong address) => address is > 0 and < AddressLimit;

    public void Add(ulong start, ulong end, int owner)
    {
        if (IsLive(start) && start < end)
        {
            All.Add(new OwnedRange(start, end, owner));
        }
    }

    /// <summary>Returns whether the entry covers anything.</summary>
    public bool Add(Unit unit, in Entry entry, int owner)
    {
        int count = All.Count;
        if (entry.Ranges.IsPresent && unit.Format.Version >= 5)
        {
            AddList(unit, entry.Ranges, owner);
        }
        else if (entry.Ranges.IsPresent)
        {
            AddPairs(unit, entry.Ranges.Number, owner);
        }
        else if (entry.LowAddress.IsPresent && entry.HighAddress.IsPresent)
        {
            ulong start = unit.AddressOf(entry.LowAddress);
            Value high = entry.HighAddress;
            Add(start, high.Kind == ValueKind.Constant ? start + high.Number : unit.AddressOf(high), owner);
        }

        return All.Count > count;
    }

    private void AddPairs(Unit unit, ulong offset, int owner)
    {
        Unit? skeleton = unit.File.Skeleton;
        var reader = new ByteReader((skeleton ?? unit).File.Ranges, offset + (skeleton?.SplitRangesBase ?? 0));
        int size = unit.Format.AddressSize;
        ulong baseMark = size == sizeof(uint) ? uint.MaxValue : ulong.MaxValue;
        ulong baseAddress = unit.BaseAddress;
        bool isLive = true;
        while ((reader.Number(size), reader.Number(size)) is (var start, var end) and not (0, 0))
        {
            unit.File.Budget.Spend(size);
            if (start == baseMark)
            {
                // In this section a discarded address becomes 1, since 0 would end the list.
                (baseAddress, isLive) = (end, IsLive(end) && end != 1);
            }
            else if (isLive)
            {
                Add(baseAddress + start, baseAddress + end, owner);
            }
        }
    }

    private void AddList(Unit unit, Value list, int owner)
    {
        ReadOnlySpan<byte> section = unit.File.RangeLists;
        ulong offset = list.Kind == ValueKind.RangeListIndex
            ? unit.RangeListsBase + Unit.TableItem(section, unit.RangeListsBase, list.Number, unit.Format.OffsetSize)
            : list.Number;
        var reader = new ByteReader(section, offset);
        int size = unit.Format.AddressSize;
        ulong baseAddress = unit.BaseAddress;
        while ((ListItem)reader.Byte() is not ListItem.End and var item)
        {
            unit.File.Budget.Spend(size);
            ulong start = item switch
            {
                ListItem.BaseIndex or ListItem.StartIndexEndIndex or ListItem.StartIndexLength =>
                    unit.AddressAt(reader.Uleb()),
                ListItem.Base or ListItem.StartEnd or ListItem.StartLength => reader.Number(size),
                ListItem.OffsetPair => baseAddress + reader.Uleb(),
                _ => throw Damage.Found("unknown item in a DWARF range list"),
            };
            if (item is ListItem.Base or ListItem.BaseIndex)
            {
                baseAddress = start;
                continue;
            }

            ulong end = item switch
            {
                ListItem.StartIndexEndIndex => unit.AddressAt(reader.Uleb()),
                ListItem.StartEnd => reader.Number(size),
                ListItem.OffsetPair => baseAddress + reader.Uleb(),
                _ => start + reader.Uleb(),
            };
            if (item != ListItem.OffsetPair || IsLive(baseAddress))
            {
                Add(start, end, owner);
            }
        }
    }
}
