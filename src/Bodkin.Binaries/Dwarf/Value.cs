namespace Bodkin.Binaries.Dwarf;

/// <summary>What the number in a <see cref="Value"/> means. "Shared" refers to the file that dwz made.</summary>
internal enum ValueKind
{
    Absent,
    Constant,
    Address,
    AddressIndex,
    InlineString,
    StringOffset,
    LineStringOffset,
    SharedString,
    StringIndex,
    UnitReference,
    GlobalReference,
    SharedReference,
    RangeListIndex,
}

/// <summary>The sizes that a unit or line table was written with.</summary>
internal readonly record struct Format(int Version, int OffsetSize, int AddressSize);

/// <summary>An attribute's value, not yet looked up in the section that it points into.</summary>
internal readonly record struct Value(ValueKind Kind, ulong Number)
{
    public bool IsPresent => Kind != ValueKind.Absent;

    /// <summary>Blocks, which nothing here needs, are passed over and come back absent.</summary>
    public static Value Read(ref ByteReader reader, Form form, Format format)
    {
        const int Data16Size = 16;
        form = form == Form.Indirect ? (Form)reader.Uleb() : form;
        return form switch
        {
            Form.Data1 or Form.Flag => new(ValueKind.Constant, reader.Byte()),
            Form.Data2 => new(ValueKind.Constant, reader.Read<ushort>()),
            Form.Data4 => new(ValueKind.Constant, reader.Read<uint>()),
            Form.Data8 or Form.TypeSignature => new(ValueKind.Constant, reader.Read<ulong>()),
            Form.SignedData => new(ValueKind.Constant, (ulong)reader.Sleb()),
            Form.UnsignedData or Form.LocationListIndex => new(ValueKind.Constant, reader.Uleb()),
            Form.SectionOffset => new(ValueKind.Constant, reader.Number(format.OffsetSize)),
            Form.FlagPresent => new(ValueKind.Constant, 1),
            Form.RangeListIndex => new(ValueKind.RangeListIndex, reader.Uleb()),

            Form.Address => new(ValueKind.Address, reader.Number(format.AddressSize)),
            Form.AddressIndex or Form.GnuAddressIndex => new(ValueKind.AddressIndex, reader.Uleb()),
            >= Form.AddressIndex1 and <= Form.AddressIndex4 =>
                new(ValueKind.AddressIndex, reader.Number((int)(form - Form.AddressIndex1) + 1)),

            Form.String => InlineString(ref reader),
            Form.StringOffset => new(ValueKind.StringOffset, reader.Number(format.OffsetSize)),
            Form.LineStringOffset => new(ValueKind.LineStringOffset, reader.Number(format.OffsetSize)),
            Form.SharedString or Form.GnuSharedString => new(ValueKind.SharedString, reader.Number(format.OffsetSize)),
            Form.StringIndex or Form.GnuStringIndex => new(ValueKind.StringIndex, reader.Uleb()),
            >= Form.StringIndex1 and <= Form.StringIndex4 =>
                new(ValueKind.StringIndex, reader.Number((int)(form - Form.StringIndex1) + 1)),

            Form.Reference1 => new(ValueKind.UnitReference, reader.Byte()),
            Form.Reference2 => new(ValueKind.UnitReference, reader.Read<ushort>()),
            Form.Reference4 => new(ValueKind.UnitReference, reader.Read<uint>()),
            Form.Reference8 => new(ValueKind.UnitReference, reader.Read<ulong>()),
            Form.Reference => new(ValueKind.UnitReference, reader.Uleb()),
            Form.GlobalReference => new(
                ValueKind.GlobalReference, reader.Number(format.Version == 2 ? format.AddressSize : format.OffsetSize)),
            Form.SharedReference4 => new(ValueKind.SharedReference, reader.Read<uint>()),
            Form.SharedReference8 => new(ValueKind.SharedReference, reader.Read<ulong>()),
            Form.GnuSharedReference => new(ValueKind.SharedReference, reader.Number(format.OffsetSize)),

            Form.Block1 => Skip(reader.Byte(), ref reader),
            Form.Block2 => Skip(reader.Read<ushort>(), ref reader),
            Form.Block4 => Skip(reader.Read<uint>(), ref reader),
            Form.Block or Form.Expression => Skip(reader.Uleb(), ref reader),
            Form.Data16 => Skip(Data16Size, ref reader),
            _ => throw Damage.Found("unknown DWARF form"),
        };
    }

    private static Value InlineString(ref ByteReader reader)
    {
        var value = new Value(ValueKind.InlineString, (ulong)reader.Position);
        reader.StringBytes();
        return value;
    }

    private static Value Skip(ulong size, ref ByteReader reader)
    {
        reader.Skip(size);
        return default;
    }
}
