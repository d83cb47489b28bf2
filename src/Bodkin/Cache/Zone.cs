using System.Runtime.InteropServices;

namespace Bodkin.Cache;

/// <summary>
/// The translations of one stretch of guest addresses, in memory near enough that a RIP-relative operand needs only a
/// new displacement. Branches are linked within a zone. Between zones they go through the lookup table.
/// </summary>
internal sealed class Zone : IDisposable
{
    // Marks and links are sparser than this. Reaching either bound only flushes the cache early.
    private const int BytesPerMark = 12;
    private const int BytesPerLink = 32;

    private readonly Dictionary<uint, List<Extent>> _tracesByPage = [];

    public Zone(AddressRange guest, AddressRange memory)
    {
        Guest = guest;
        Memory = new ZoneMemory(memory, guest.Start);
        Links = new Links(Memory, (int)memory.Size / BytesPerLink);
        Map = new CodeMap(memory.Start, Versions.Untag(guest.Start), (int)memory.Size / BytesPerMark);
    }

    public AddressRange Guest { get; }

    public ZoneMemory Memory { get; }

    public Links Links { get; }

    public CodeMap Map { get; }

    public bool HasRoomFor(int bytes) =>
        Memory.Code.Room > (ulong)(bytes + ZoneMemory.SideRoom)
        && Map.Room > bytes / BytesPerMark
        && Links.Room > bytes / BytesPerLink;

    /// <summary>Puts the translation of some guest bytes to use.</summary>
    public void Add(AddressRange guest, ulong translation)
    {
        Links.Link(guest.Start, translation);
        var extent = new Extent((uint)(guest.Start - Guest.Start), (uint)guest.Size, Memory.Offset(translation));
        for (uint page = PageNumber(guest.Start); page <= PageNumber(guest.End - 1); page++)
        {
            (CollectionsMarshal.GetValueRefOrAddDefault(_tracesByPage, page, out _) ??= []).Add(extent);
        }
    }

    /// <summary>Forgets the translations of all traces that overlap a range.</summary>
    public void Invalidate(AddressRange range)
    {
        // A trace may run a little past the end of its zone.
        range =
            AddressRange.At(Versions.Tag(range.Start, Versions.Of(Guest.Start)), Math.Min(range.Size, Page.UserLimit));
        range = range.Intersect(Guest with { End = Guest.End + Page.Size });
        if (range.IsEmpty)
        {
            return;
        }

        if (range.Size / Page.Size > (ulong)_tracesByPage.Count)
        {
            foreach (List<Extent> traces in _tracesByPage.Values)
            {
                Invalidate(traces, range);
            }

            return;
        }

        for (uint page = PageNumber(range.Start); page <= PageNumber(range.End - 1); page++)
        {
            if (_tracesByPage.TryGetValue(page, out List<Extent>? traces))
            {
                Invalidate(traces, range);
            }
        }
    }

    public void Dispose()
    {
        Memory.Dispose();
        Links.Dispose();
        Map.Dispose();
    }

    private void Invalidate(List<Extent> traces, AddressRange range)
    {
        int kept = 0;
        foreach (Extent trace in CollectionsMarshal.AsSpan(traces))
        {
            var guest = AddressRange.At(Guest.Start + trace.Start, trace.Size);
            if (!guest.Overlaps(range))
            {
                CollectionsMarshal.AsSpan(traces)[kept++] = trace;
            }
            else if (Links.Find(guest.Start) == Memory.Address(trace.Translation))
            {
                Links.Unlink(guest.Start);
            }
        }

        CollectionsMarshal.SetCount(traces, kept);
    }

    private uint PageNumber(ulong guest) => (uint)((guest - Guest.Start) / Page.Size);

    private readonly record struct Extent(uint Start, uint Size, uint Translation);
}
