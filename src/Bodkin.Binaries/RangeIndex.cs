namespace Bodkin.Binaries;

/// <summary>The addresses from Start up to End, and the number of whatever owns them.</summary>
internal readonly record struct OwnedRange(ulong Start, ulong End, int Owner) : IComparable<OwnedRange>
{
    /// <summary>Puts a range before those that lie within it.</summary>
    public int CompareTo(OwnedRange other) =>
        Start != other.Start ? Start.CompareTo(other.Start)
        : End != other.End ? other.End.CompareTo(End)
        : Owner.CompareTo(other.Owner);
}

/// <summary>Finds the innermost of a set of ranges that may nest. Of equal ranges, the highest owner wins.</summary>
internal sealed class RangeIndex
{
    private readonly OwnedRange[] ranges;

    // For each range, the last one before it that is still open at its start, or -1.
    private readonly int[] enclosing;

    public RangeIndex(List<OwnedRange> unsorted)
    {
        ranges = [.. unsorted];
        Array.Sort(ranges);
        enclosing = new int[ranges.Length];
        for (int i = 0; i < ranges.Length; i++)
        {
            enclosing[i] = FirstOpen(i - 1, ranges[i].Start);
        }
    }

    /// <summary>Returns the owner, or -1.</summary>
    public int Find(ulong address)
    {
        int low = 0;
        int high = ranges.Length;
        while (low < high)
        {
            int middle = low + ((high - low) / 2);
            (low, high) = ranges[middle].Start <= address ? (middle + 1, high) : (low, middle);
        }

        int found = FirstOpen(low - 1, address);
        return found < 0 ? -1 : ranges[found].Owner;
    }

    private int FirstOpen(int index, ulong address)
    {
        while (index >= 0 && ranges[index].End <= address)
        {
            index = enclosing[index];
        }

        return index;
    }
}
