namespace Bodkin.Cache;

/// <summary>
/// The translations of one range of guest addresses, in memory near enough that a RIP-relative operand needs only a
/// new displacement. Branches are linked within a zone. Between zones they go through the lookup table.
/// </summary>
internal sealed class Zone : IDisposable
{
    // PC map entries and links are sparser than this. Reaching either bound only flushes early.
    private const int BytesPerMapEntry = 12;
    private const int BytesPerLink = 32;

    public Zone(AddressRange guest, AddressRange memory)
    {
        Guest = guest;
        Memory = new ZoneMemory(memory, guest.Start);
        Links = new Links(Memory, (int)memory.Size / BytesPerLink);
        Map = new PcMap(memory.Start, Versions.Untag(guest.Start), (int)memory.Size / BytesPerMapEntry);
    }

    public AddressRange Guest { get; }

    public ZoneMemory Memory { get; }

    public Links Links { get; }

    public PcMap Map { get; }

    public bool HasRoomFor(int bytes) =>
        Memory.Code.Room > (ulong)(bytes + ZoneMemory.SideRoom)
        && Map.Room > bytes / BytesPerMapEntry
        && Links.Room > bytes / BytesPerLink;

    /// <summary>Forgets the translations of all traces that overlap a range.</summary>
    public void Invalidate(AddressRange range)
    {
        range =
            AddressRange.At(Versions.Tag(range.Start, Versions.Of(Guest.Start)), Math.Min(range.Size, Page.UserLimit));
        AddressRange starts = Guest.Intersect(
            range with { Start = range.Start - Math.Min(range.Start, Links.LongestTrace) });
        if (!range.IsEmpty && !starts.IsEmpty)
        {
            Links.Unlink(starts, reached: range.Start);
        }
    }

    public void Dispose()
    {
        Memory.Dispose();
        Links.Dispose();
        Map.Dispose();
    }
}
