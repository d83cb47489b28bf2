namespace Bodkin.Linux;

/// <summary>The addresses from <paramref name="Start"/> up to, and without, <paramref name="End"/>.</summary>
internal readonly record struct AddressRange(ulong Start, ulong End)
{
    public static AddressRange Everything => new(0, ulong.MaxValue);

    public ulong Size => End - Start;

    public bool IsEmpty => End <= Start;

    /// <summary>The smallest range of whole pages that holds this one.</summary>
    public AddressRange WholePages => new(Page.Floor(Start), Page.Ceiling(End));

    /// <summary>A range that is cut short, rather than wrapped, at the end of the address space.</summary>
    public static AddressRange At(ulong start, ulong size) => new(start, start + Math.Min(size, ~start));

    public bool Contains(ulong address) => address >= Start && address < End;

    public bool Overlaps(AddressRange other) => !Intersect(other).IsEmpty;

    /// <summary>The smallest range that holds both.</summary>
    public AddressRange Join(AddressRange other) => new(Math.Min(Start, other.Start), Math.Max(End, other.End));

    public AddressRange Intersect(AddressRange other) => new(Math.Max(Start, other.Start), Math.Min(End, other.End));
}

internal static class Page
{
    public const ulong Size = 4096;
    public const ulong HugeSize = 2 << 20;

    /// <summary>The first address past those that a program can map, with four levels of page tables.</summary>
    public const ulong UserLimit = (1UL << 47) - Size;

    public static ulong Floor(ulong address) => address & ~(Size - 1);

    public static ulong Ceiling(ulong address) => Floor(address + Math.Min(Size - 1, ~address));

    public static bool IsAligned(ulong address) => Floor(address) == address;

    public static AddressRange Around(ulong address) => AddressRange.At(Floor(address), Size);
}
