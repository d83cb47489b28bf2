namespace Bodkin.Binaries.Elf;

/// <summary><c>DW_EH_PE_*</c>: a format in the low bits, and what the value is relative to above them.</summary>
internal enum PointerEncoding : byte
{
    Native = 0,
    Uleb = 1,
    UInt16 = 2,
    UInt32 = 3,
    UInt64 = 4,
    Sleb = 9,
    Int16 = 10,
    Int32 = 11,
    Int64 = 12,
    FormatMask = 0x0F,
    SelfRelative = 0x10,

    /// <summary>In <c>.eh_frame_hdr</c>: relative to the start of that section.</summary>
    IndexRelative = 0x30,
}

/// <summary>A common information entry: what the FDEs of many functions share.</summary>
/// <param name="Encoding">How they encode addresses.</param>
/// <param name="CodeFactor">The unit of their advances.</param>
/// <param name="DataFactor">The unit of their offsets.</param>
/// <param name="Augmentation">The augmentation string, whose letters say which optional fields there are.</param>
/// <param name="Rules">Where in the section the initial instructions are.</param>
internal sealed record Cie(
    PointerEncoding Encoding, ulong CodeFactor, long DataFactor, string Augmentation, Range Rules)
{
    public bool HasExtraData => Augmentation.StartsWith('z');

    public bool IsForSignals => Augmentation.Contains('S');
}

/// <summary>
/// A frame description entry: a function's first address, and where in the section the rest of the entry is.
/// </summary>
internal readonly record struct Fde(Cie Cie, ulong Start, Range Rest);

/// <summary>Reads the extent of each function from <c>.eh_frame</c>, which stripping leaves in place.</summary>
internal static class UnwindRanges
{
    public const string SectionName = ".eh_frame";

    public static List<OwnedRange> Read(ElfFile file) =>
        file.Find(SectionName) is { } section ? Read(file.Bytes(section), section.Address, entries: null) : [];

    /// <param name="section">The section's bytes.</param>
    /// <param name="sectionAddress">Its address.</param>
    /// <param name="entries">If given, gets each range's FDE. A range's owner is its index in this list.</param>
    public static List<OwnedRange> Read(ReadOnlySpan<byte> section, ulong sectionAddress, List<Fde>? entries)
    {
        List<OwnedRange> ranges = [];
        Dictionary<long, Cie> cies = [];
        var reader = new ByteReader(section);
        while (reader.Remaining >= sizeof(uint))
        {
            int start = reader.Position;
            ByteReader record = reader.Record(out _);
            if (record.AtEnd)
            {
                continue;
            }

            long idPosition = record.Position;
            uint distanceToCie = record.Read<uint>();
            if (distanceToCie == 0)
            {
                cies[start] = ReadCie(ref record);
            }
            else if (cies.TryGetValue(idPosition - distanceToCie, out Cie? cie))
            {
                ulong baseAddress = (cie.Encoding & ~PointerEncoding.FormatMask) == PointerEncoding.SelfRelative
                    ? sectionAddress + (ulong)record.Position
                    : 0;
                ulong address = baseAddress + ReadValue(ref record, cie.Encoding);
                ranges.Add(new OwnedRange(address, address + ReadValue(ref record, cie.Encoding), ranges.Count));
                entries?.Add(new Fde(cie, address, record.Position..reader.Position));
            }
        }

        return ranges;
    }

    private static Cie ReadCie(ref ByteReader record)
    {
        byte version = record.Byte();
        string augmentation = record.String();
        (ulong codeFactor, long dataFactor) = (record.Uleb(), record.Sleb());

        // The register of the return address is always the same.
        _ = version == 1 ? record.Byte() : record.Uleb();
        var extra = new ByteReader(augmentation.StartsWith('z') ? record.Take(record.Uleb()) : []);
        PointerEncoding encoding = PointerEncoding.Native;
        foreach (char letter in extra.AtEnd ? "" : augmentation)
        {
            switch (letter)
            {
                case 'R':
                    encoding = (PointerEncoding)extra.Byte();
                    break;
                case 'L':
                    extra.Byte();
                    break;
                case 'P':
                    ReadValue(ref extra, (PointerEncoding)extra.Byte());
                    break;
            }
        }

        Range rules = record.Position..(record.Position + record.Remaining);
        return new Cie(encoding, codeFactor, dataFactor, augmentation, rules);
    }

    private static ulong ReadValue(ref ByteReader record, PointerEncoding encoding) =>
        (encoding & PointerEncoding.FormatMask) switch
        {
            PointerEncoding.Native or PointerEncoding.UInt64 or PointerEncoding.Int64 => record.Read<ulong>(),
            PointerEncoding.Uleb => record.Uleb(),
            PointerEncoding.UInt16 => record.Read<ushort>(),
            PointerEncoding.UInt32 => record.Read<uint>(),
            PointerEncoding.Sleb => (ulong)record.Sleb(),
            PointerEncoding.Int16 => (ulong)record.Read<short>(),
            PointerEncoding.Int32 => (ulong)record.Read<int>(),
            _ => throw Damage.Found("unknown pointer encoding in .eh_frame"),
        };
}
