namespace Bodkin.Provenance;

/// <summary>The offsets from a start to just before an end, and their value.</summary>
internal readonly record struct Extent<T>(long Start, long End, T Value);

/// <summary>Gives values to ranges of offsets.</summary>
internal sealed class RangeMap<T>
{
    // The extents do not overlap, so a search for a range finds one that it overlaps.
    private readonly SortedSet<Extent<T>> _extents = new(new Order());

    /// <summary>The extents within a range, in order and cut to it.</summary>
    public IEnumerable<Extent<T>> Within(long start, long end)
    {
        while (start < end && First(start, end) is Extent<T> found)
        {
            yield return found with { Start = Math.Max(start, found.Start), End = Math.Min(end, found.End) };
            start = found.End;
        }
    }

    public void Clear(long start, long end)
    {
        while (start < end && Any(start, end) is Extent<T> old)
        {
            _extents.Remove(old);
            Add(old with { End = start });
            Add(old with { Start = end });
        }
    }

    public void Cover(Extent<T> extent)
    {
        Clear(extent.Start, extent.End);
        if (extent.Start < extent.End && Any(extent.Start - 1, extent.Start) is Extent<T> before
            && EqualityComparer<T>.Default.Equals(before.Value, extent.Value))
        {
            _extents.Remove(before);
            extent = extent with { Start = before.Start };
        }

        Add(extent);
    }

    /// <summary>Makes a range the same as it is in another map.</summary>
    public void Copy(RangeMap<T> from, long start, long end)
    {
        Clear(start, end);
        foreach (Extent<T> extent in from.Within(start, end))
        {
            Cover(extent);
        }
    }

    private void Add(Extent<T> extent)
    {
        if (extent.Start < extent.End)
        {
            _extents.Add(extent);
        }
    }

    private Extent<T>? Any(long start, long end) =>
        _extents.TryGetValue(new Extent<T>(start, end, default!), out Extent<T> found) ? found : null;

    private Extent<T>? First(long start, long end)
    {
        Extent<T>? first = Any(start, start + 1) ?? Any(start, end);
        while (first?.Start > start && Any(start, first.Value.Start) is Extent<T> earlier)
        {
            first = earlier;
        }

        return first;
    }

    private sealed class Order : IComparer<Extent<T>>
    {
        public int Compare(Extent<T> x, Extent<T> y) => x.End <= y.Start ? -1 : y.End <= x.Start ? 1 : 0;
    }
}
