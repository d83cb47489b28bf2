namespace Bodkin.Cache;

/// <summary>
/// A tool can keep several versions of the same code. To the cache each is code at another address: the version's
/// number goes in bits that no real address uses. So each version gets its own zones, links and landing pads.
/// </summary>
internal static class Versions
{
    public const int Max = byte.MaxValue;

    private const int Shift = 48;

    public static ulong Tag(ulong address, int version) => address + ((ulong)version << Shift);

    // Rounds first: a kernel address is negative, so it lowers the version's bits by one.
    public static int Of(ulong tagged) => (tagged + (1UL << (Shift - 1))) >> Shift is <= Max and var v ? (int)v : 0;

    public static ulong Untag(ulong tagged) => tagged - Tag(0, Of(tagged));
}
