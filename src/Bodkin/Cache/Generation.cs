using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Cache;

/// <summary>All that has been translated since the last flush.</summary>
internal sealed class Generation(int number, ulong zoneSize, AddressRange avoid, bool pairsCalls) : IDisposable
{
    private const ulong ZoneRadius = 512 << 20;
    private const ulong SmallestZone = 1 << 20;

    private readonly List<Zone> _zones = [];

    public int Number => number;

    public LookupTable Table { get; } = new(avoid, pairsCalls);

    public ulong Used
    {
        get
        {
            ulong used = 0;
            foreach (Zone zone in _zones)
            {
                used += zone.Memory.Used;
            }

            return used;
        }
    }

    /// <summary>Gets a thread ready to enter this generation's code.</summary>
    public void Admit(ref ThreadContext thread)
    {
        thread.Generation = number;
        if (pairsCalls)
        {
            ReturnTable.Prepare(ref thread, number, Table.UnknownReturn);
        }
    }

    public Zone? FindZone(ulong guest)
    {
        foreach (Zone zone in _zones)
        {
            if (zone.Guest.Contains(guest))
            {
                return zone;
            }
        }

        return null;
    }

    /// <summary>Adds a zone for the code around an address that has none.</summary>
    public Zone AddZone(ulong guest)
    {
        ulong page = Page.Floor(guest);
        ulong start = Math.Max(page - Math.Min(page, ZoneRadius), guest & ~(ulong)uint.MaxValue);
        ulong end = Math.Min(page + ZoneRadius, (guest | uint.MaxValue) + 1);
        foreach (Zone other in _zones)
        {
            (start, end) = other.Guest.End <= guest
                ? (Math.Max(start, other.Guest.End), end)
                : (start, Math.Min(end, other.Guest.Start));
        }

        // Under a limit on address space, a smaller zone is better than none.
        for (ulong size = zoneSize; size >= SmallestZone; size /= 2)
        {
            if (ZoneMemory.MapNear(Versions.Untag(guest), size, avoid) is { IsEmpty: false } memory)
            {
                _zones.Add(new Zone(new AddressRange(start, end), memory));
                return _zones[^1];
            }
        }

        throw EngineMemory.Exhausted();
    }

    /// <summary>The guest addresses in all zones that have a given lower half.</summary>
    public IEnumerable<ulong> AddressesEndingIn(uint lowerHalf) =>
        from zone in _zones
        let address = (zone.Guest.Start & ~(ulong)uint.MaxValue) | lowerHalf
        where zone.Guest.Contains(address)
        select Versions.Untag(address);

    public PcMapping? Locate(ulong host)
    {
        foreach (Zone zone in _zones)
        {
            if (zone.Memory.Range.Contains(host))
            {
                return zone.Map.Find(host);
            }
        }

        return null;
    }

    public bool Occupies(AddressRange range) =>
        Table.Range.Overlaps(range) || _zones.Exists(zone => zone.Memory.Range.Overlaps(range));

    public void Invalidate(AddressRange guest)
    {
        foreach (Zone zone in _zones)
        {
            zone.Invalidate(guest);
        }
    }

    /// <summary>Makes every thread in this generation leave the cache at the end of its trace.</summary>
    public void Evict()
    {
        Table.Clear();
        _zones.ForEach(zone => zone.Links.UnlinkAll());
    }

    public void Dispose()
    {
        Table.Dispose();
        _zones.ForEach(zone => zone.Dispose());
    }
}
