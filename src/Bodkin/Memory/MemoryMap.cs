using System.Runtime.InteropServices;

namespace Bodkin.Memory;

internal enum RegionKind
{
    Private,

    /// <summary>Another mapping, perhaps in another process, can change the bytes.</summary>
    Shared,

    /// <summary>
    /// Private, but of a file that can be written, which changes the pages that have not been copied.
    /// </summary>
    Aliased,

    /// <summary>All that the first thread's stack may grow into.</summary>
    Stack,
}

/// <summary>A mapping of the program's.</summary>
internal readonly record struct Region(
    AddressRange Range, Protection Protection, RegionKind Kind = RegionKind.Private, FileId File = default)
{
    /// <summary>Whether a forked child does not get it.</summary>
    public bool IsDroppedByFork { get; init; }

    /// <summary>Whether a forked child finds it filled with zeros.</summary>
    public bool IsWipedByFork { get; init; }

    /// <summary>Whether it is a guard region, where any access faults whatever the protection.</summary>
    public bool IsGuard { get; init; }

    /// <summary>Whether a <c>userfaultfd</c> may supply its pages, so that reading one can wait for a thread.</summary>
    public bool HasUserFaults { get; init; }

    public bool IsExecutable => Protection.HasFlag(Protection.Execute);

    public bool IsWritable => Protection.HasFlag(Protection.Write);

    /// <summary>Whether it counts against <see cref="Resource.Data"/>.</summary>
    public bool IsData => IsWritable && Kind is RegionKind.Private or RegionKind.Aliased;
}

/// <summary>
/// Which memory is the program's, and what it may do there. Neighbours that are alike are one region. Each
/// <see cref="Shadow"/> is kept in step.
/// </summary>
internal sealed class MemoryMap
{
    private readonly List<Region> _regions = [];

    public ReadOnlySpan<Region> All => CollectionsMarshal.AsSpan(_regions);

    /// <summary>The region that holds an address, or one with no protection and an empty range.</summary>
    public Region Find(ulong address) => Overlapping(AddressRange.At(address, 1)) is [Region region] ? region : default;

    /// <summary>The regions that overlap a range, whole. The span is good until the map changes.</summary>
    public ReadOnlySpan<Region> Overlapping(AddressRange range)
    {
        int first = FirstEndingAfter(range.Start);
        int end = first;
        while (!range.IsEmpty && end < _regions.Count && _regions[end].Range.Start < range.End)
        {
            end++;
        }

        return All[first..end];
    }

    /// <summary>The lowest part of a range that is not mapped. It is empty if all is.</summary>
    public AddressRange FirstGap(AddressRange range)
    {
        ulong start = range.Start;
        foreach (Region region in Overlapping(range))
        {
            if (region.Range.Start > start)
            {
                return new AddressRange(start, region.Range.Start);
            }

            start = region.Range.End;
        }

        return new AddressRange(Math.Min(start, range.End), range.End);
    }

    /// <summary>All parts of a range that are not mapped.</summary>
    public List<AddressRange> Gaps(AddressRange range)
    {
        List<AddressRange> gaps = [];
        for (AddressRange gap = FirstGap(range); !gap.IsEmpty; gap = FirstGap(range with { Start = gap.End }))
        {
            gaps.Add(gap);
        }

        return gaps;
    }

    /// <summary>Adds a region in place of whatever it overlaps.</summary>
    public void Add(Region region)
    {
        Remove(region.Range);
        CoverIfAccessible(region);
        int index = FirstEndingAfter(region.Range.Start);
        _regions.Insert(index, region);
        JoinWithPrevious(index + 1);
        JoinWithPrevious(index);
    }

    /// <summary>Moves all that is mapped in a range to another, and grows or shrinks it to that one's size.</summary>
    public void Move(AddressRange old, AddressRange target, bool keepsOld)
    {
        AddressRange kept = AddressRange.At(old.Start, Math.Min(old.Size, target.Size));
        Region last = Find(kept.IsEmpty ? kept.Start : kept.End - 1);
        if (target.Start == old.Start)
        {
            Remove(old with { Start = kept.End });
        }
        else
        {
            foreach (Region region in Overlapping(kept).ToArray())
            {
                Copy(region with { Range = region.Range.Intersect(kept) }, target.Start - old.Start);
            }

            // The pages go with the mapping, and so do its guards.
            ReleaseShadows(old);
            Remove(keepsOld ? default : old);
            Change(old, region => region with { IsGuard = false });
        }

        if (target.Size > kept.Size)
        {
            Add(last with { Range = target with { Start = target.Start + kept.Size }, IsGuard = false });
        }
    }

    /// <summary>Notes that the kernel has dropped the contents of the private pages in a range.</summary>
    public void Wipe(AddressRange range)
    {
        foreach (Region region in Overlapping(range))
        {
            ReleaseShadows(region.Kind == RegionKind.Shared ? default : region.Range.Intersect(range));
        }
    }

    public void Remove(AddressRange range)
    {
        ReleaseShadows(range);
        (int first, int end) = Isolate(range);
        _regions.RemoveRange(first, end - first);
    }

    /// <summary>Changes anything but the addresses of all that is mapped in a range.</summary>
    public void Change(AddressRange range, Func<Region, Region> change)
    {
        (int first, int end) = Isolate(range);
        for (int i = first; i < end; i++)
        {
            _regions[i] = change(_regions[i]);
            CoverIfAccessible(_regions[i]);
        }

        for (int i = end; i >= first; i--)
        {
            JoinWithPrevious(i);
        }
    }

    // Inaccessible memory gets no shadow, since runtimes reserve terabytes that they never use.
    private static void CoverIfAccessible(Region region)
    {
        foreach (Shadow shadow in Shadow.All)
        {
            shadow.Cover(region.Protection == Protection.None ? default : region.Range);
        }
    }

    private static void ReleaseShadows(AddressRange range)
    {
        foreach (Shadow shadow in Shadow.All)
        {
            shadow.Release(range);
        }
    }

    private void Copy(Region region, ulong distance)
    {
        Add(region with { Range = AddressRange.At(region.Range.Start + distance, region.Range.Size) });
        foreach (Shadow shadow in Shadow.All)
        {
            shadow.CopyPages(region.Range, region.Range.Start + distance);
        }
    }

    // Splits regions at both ends of a range, and returns the indices of those inside it.
    private (int First, int End) Isolate(AddressRange range) =>
        range.IsEmpty ? default : (SplitAt(range.Start), SplitAt(range.End));

    private int SplitAt(ulong address)
    {
        int index = FirstEndingAfter(address);
        if (index == _regions.Count || _regions[index].Range.Start >= address)
        {
            return index;
        }

        Region whole = _regions[index];
        _regions[index] = whole with { Range = whole.Range with { End = address } };
        _regions.Insert(index + 1, whole with { Range = whole.Range with { Start = address } });
        return index + 1;
    }

    private void JoinWithPrevious(int index)
    {
        if (index <= 0 || index >= _regions.Count)
        {
            return;
        }

        (Region low, Region high) = (_regions[index - 1], _regions[index]);
        if (low.Range.End == high.Range.Start && low with { Range = high.Range } == high)
        {
            _regions[index - 1] = low with { Range = new AddressRange(low.Range.Start, high.Range.End) };
            _regions.RemoveAt(index);
        }
    }

    private int FirstEndingAfter(ulong address)
    {
        (int low, int high) = (0, _regions.Count);
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = _regions[middle].Range.End > address ? (low, middle) : (middle + 1, high);
        }

        return low;
    }
}
