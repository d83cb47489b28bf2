namespace Bodkin.Formats;

/// <summary>One access to memory. All that is known before the instruction runs is packed into one word.</summary>
/// <param name="Site">What <see cref="PackSite"/> returned.</param>
/// <param name="Address">The first byte accessed.</param>
internal readonly record struct MemoryRecord(ulong Site, ulong Address)
{
    private const int AddressBits = 48;
    private const ulong SizeMask = 0x7fff;
    private const ulong WriteBit = 1UL << 63;

    public ulong InstructionPointer => Site & ((1UL << AddressBits) - 1);

    public int Size => (int)((Site >> AddressBits) & SizeMask);

    public bool IsWrite => (Site & WriteBit) != 0;

    public static ulong PackSite(ulong instructionPointer, int size, bool isWrite) =>
        (instructionPointer & ((1UL << AddressBits) - 1))
        | (((ulong)size & SizeMask) << AddressBits)
        | (isWrite ? WriteBit : 0);
}
