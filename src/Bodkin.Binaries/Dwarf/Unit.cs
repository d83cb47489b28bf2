namespace Bodkin.Binaries.Dwarf;

/// <summary>A unit of <c>.debug_info</c>: reads its entries, and gives meaning to their values.</summary>
internal sealed class Unit
{
    private readonly int start;
    private readonly int firstEntry;
    private readonly ReadOnlyMemory<byte> infoUpToEnd;
    private readonly Abbreviations abbreviations;
    private readonly Entry root;
    private readonly Value compileFolder;
    private readonly Value splitName;
    private readonly ulong addressBase;
    private readonly ulong stringOffsetsBase;

    public Unit(DwarfFile file, int start, ByteReader header, int offsetSize)
    {
        (File, this.start) = (file, start);
        infoUpToEnd = file.Info[..(header.Position + header.Remaining)];
        int version = header.Read<ushort>();
        Damage.Unless(version is >= 2 and <= 5, "unknown DWARF version");
        (UnitType type, int addressSize) = version >= 5 ? ((UnitType)header.Byte(), header.Byte()) : default;
        abbreviations = file.AbbreviationsAt(header.Number(offsetSize));
        Format = new Format(version, offsetSize, version >= 5 ? addressSize : header.Byte());
        Damage.Unless(Format.AddressSize is sizeof(uint) or sizeof(ulong), "wrong size of DWARF addresses");
        SplitId = type is UnitType.Skeleton or UnitType.SplitCompile ? header.Read<ulong>() : 0;
        header.Skip(type is UnitType.Type or UnitType.SplitType ? (ulong)(sizeof(ulong) + offsetSize) : 0);
        firstEntry = header.Position;

        if (file.Skeleton is not null && version >= 5)
        {
            // A split unit states no bases: its tables start right after their sections' headers.
            ulong lengthSize = offsetSize == sizeof(uint) ? sizeof(uint) : sizeof(uint) + (ulong)sizeof(ulong);
            stringOffsetsBase = lengthSize + sizeof(ushort) + sizeof(ushort);
            RangeListsBase = stringOffsetsBase + sizeof(uint);
        }

        if (header.AtEnd || header.Uleb() is not (> 0 and ulong code))
        {
            return;
        }

        Abbreviation abbreviation = abbreviations.Peek(code);
        root.Tag = abbreviation.Tag;
        foreach (FieldLayout layout in abbreviation.Fields)
        {
            Value value = ReadValue(ref header, layout);
            switch (layout.Field)
            {
                case Field.LineTable:
                    LineTableOffset = value.Number;
                    break;
                case Field.CompileFolder:
                    compileFolder = value;
                    break;
                case Field.SplitName or Field.GnuSplitName:
                    splitName = value;
                    break;
                case Field.GnuSplitId:
                    SplitId = value.Number;
                    break;
                case Field.AddressBase or Field.GnuAddressBase:
                    addressBase = value.Number;
                    break;
                case Field.StringOffsetsBase:
                    stringOffsetsBase = value.Number;
                    break;
                case Field.RangeListsBase:
                    RangeListsBase = value.Number;
                    break;
                case Field.GnuRangesBase:
                    SplitRangesBase = value.Number;
                    break;
                default:
                    root.Set(layout.Field, value);
                    break;
            }
        }
    }

    public DwarfFile File { get; }

    public Format Format { get; }

    public ref readonly Entry Root => ref root;

    public ulong? LineTableOffset { get; }

    public ulong RangeListsBase { get; }

    /// <summary>Before DWARF 5, where the ranges of this skeleton's split unit start.</summary>
    public ulong SplitRangesBase { get; }

    /// <summary>Is the same in a skeleton and in its split unit.</summary>
    public ulong SplitId { get; }

    public string CompileFolder => StringOf(compileFolder) ?? "";

    public string? SplitPath => StringOf(splitName) is { } name ? Path.Combine(CompileFolder, name) : null;

    public ulong BaseAddress =>
        File.Skeleton?.BaseAddress ?? (root.LowAddress.IsPresent ? AddressOf(root.LowAddress) : 0);

    public ByteReader FirstEntry() => EntryAt((ulong)firstEntry);

    public ByteReader EntryAt(ulong offset) => new(infoUpToEnd.Span, offset);

    public Entry ReadEntry(ref ByteReader reader)
    {
        Entry entry = default;
        int position = reader.Position;
        if (reader.Uleb() is > 0 and ulong code)
        {
            Abbreviation abbreviation = abbreviations[code];
            (entry.Tag, entry.HasChildren) = (abbreviation.Tag, abbreviation.HasChildren);
            foreach (FieldLayout layout in abbreviation.Fields)
            {
                entry.Set(layout.Field, ReadValue(ref reader, layout));
            }

            File.Budget.Spend(Math.Max(abbreviation.Fields.Length, reader.Position - position));
        }

        return entry;
    }

    /// <summary>Returns null if there is no reference, or it leads into a file that is missing.</summary>
    public (Unit Unit, ulong Offset)? Follow(Value reference) => reference.Kind switch
    {
        ValueKind.UnitReference => (this, (ulong)start + reference.Number),
        ValueKind.GlobalReference => (File.UnitAt(reference.Number), reference.Number),
        ValueKind.SharedReference when File.Shared is { } shared => (shared.UnitAt(reference.Number), reference.Number),
        _ => null,
    };

    public ulong AddressOf(Value value) =>
        value.Kind == ValueKind.AddressIndex ? AddressAt(value.Number) : value.Number;

    public ulong AddressAt(ulong index) =>
        File.Skeleton?.AddressAt(index) ?? TableItem(File.Addresses, addressBase, index, Format.AddressSize);

    public string? StringOf(Value value) => value.Kind switch
    {
        ValueKind.InlineString => StringAt(infoUpToEnd.Span, value.Number),
        ValueKind.StringOffset => StringAt(File.Strings, value.Number),
        ValueKind.LineStringOffset => StringAt(File.LineStrings, value.Number),
        ValueKind.SharedString when File.Shared is { } shared => StringAt(shared.Strings, value.Number),
        ValueKind.StringIndex =>
            StringAt(File.Strings, TableItem(File.StringOffsets, stringOffsetsBase, value.Number, Format.OffsetSize)),
        _ => null,
    };

    public static ulong TableItem(ReadOnlySpan<byte> section, ulong tableStart, ulong index, int size) =>
        new ByteReader(section, tableStart + (index * (ulong)size)).Number(size);

    private string StringAt(ReadOnlySpan<byte> section, ulong offset) =>
        File.Budget.Keep(ByteReader.StringAt(section, offset));

    private Value ReadValue(ref ByteReader reader, FieldLayout layout) => layout.Form == Form.ImplicitConstant
        ? new Value(ValueKind.Constant, (ulong)layout.ImplicitValue)
        : Value.Read(ref reader, layout.Form, Format);
}
