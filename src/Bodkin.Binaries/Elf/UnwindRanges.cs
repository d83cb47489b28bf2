namespace Bodkin.Binaries.Elf;

/// <summary>Reads the extent of each function from <c>.eh_frame</c>, which stripping leaves in place.</summary>
internal static class UnwindRanges
{
    /// <summary><c>DW_EH_PE_*</c>: a format in the low bits, and what the value is relative to above them.</summary>
    private enum PointerEncoding : byte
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
    }

    public static List<OwnedRange> Read(ElfFile file)
    {
        List<OwnedRange> ranges = [];
        if (file.Find(".eh_frame") is not { } section)
        {
            return ranges;
        }

        Dictionary<long, PointerEncoding> encodings = [];
        var reader = new ByteReader(file.Bytes(section));
        while (reader.Remaining >= sizeof(uint))
        {
            int start = reader.Position;
            ByteReader record = reader.Record(out _);
            if (record.AtEnd)
            {
                continue;
            }

            long idPosition = record.Position;
            uint distanceToCommon = record.Read<uint>();
            if (distanceToCommon == 0)
            {
                encodings[start] = ReadCommonEntry(ref record);
            }
            else if (encodings.TryGetValue(idPosition - distanceToCommon, out PointerEncoding encoding))
            {
                ulong origin = (encoding & ~PointerEncoding.FormatMask) == PointerEncoding.SelfRelative
                    ? section.Address + (ulong)record.Position
                    : 0;
                ulong address = origin + ReadValue(ref record, encoding);
                ranges.Add(new OwnedRange(address, address + ReadValue(ref record, encoding), ranges.Count));
            }
        }

        return ranges;
    }

    /// <summary>Returns how the entries that refer to this CIE encode their addresses.</summary>
    private static PointerEncoding ReadCommonEntry(ref ByteReader record)
    {
        byte version = record.Byte();
        ReadOnlySpan<byte> augmentation = record.StringBytes();
        if (!augmentation.StartsWith((byte)'z'))
        {
            return PointerEncoding.Native;
        }

        // Code alignment, data alignment, return address register, length of what follows.
        record.Uleb();
        record.Sleb();
        _ = version == 1 ? record.Byte() : record.Uleb();
        record.Uleb();
        foreach (char letter in augmentation)
        {
            switch (letter)
            {
                case 'R':
                    return (PointerEncoding)record.Byte();
                case 'L':
                    record.Byte();
                    break;
                case 'P':
                    ReadValue(ref record, (PointerEncoding)record.Byte());
                    break;
            }
        }

        return PointerEncoding.Native;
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
