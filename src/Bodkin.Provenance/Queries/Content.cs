namespace Bodkin.Provenance;

/// <summary>Offsets whose bytes one <see cref="Provenance.Layer"/> put there.</summary>
internal readonly record struct Extent(long Start, long End, Layer Layer);

/// <summary>Which layer is on top at each offset of a file. Where there is none, the bytes came from nowhere.</summary>
internal sealed class Content
{
    // The extents do not overlap, so a search for a range finds those that it overlaps.
    private static readonly Comparer<Extent> s_order =
        Comparer<Extent>.Create(static (a, b) => a.End <= b.Start ? -1 : b.End <= a.Start ? 1 : 0);

    private readonly SortedSet<Extent> _extents = new(s_order);

    /// <summary>The extents within a range, in order and cut to it.</summary>
    public IEnumerable<Extent> Within(long start, long end)
    {
        while (start < end && First(start, end) is Extent found)
        {
            yield return found with { Start = Math.Max(start, found.Start), End = Math.Min(end, found.End) };
            start = found.End;
        }
    }

    public void Clear(long start, long end)
    {
        while (start < end && Any(start, end) is Extent old)
        {
            _extents.Remove(old);
            Add(old with { End = start });
            Add(old with { Start = end });
        }
    }

    public void Cover(Extent extent)
    {
        Clear(extent.Start, extent.End);
        if (Any(extent.Start - 1, extent.Start) is Extent before && before.Layer == extent.Layer)
        {
            _extents.Remove(before);
            extent = extent with { Start = before.Start };
        }

        Add(extent);
    }

    /// <summary>Makes a range the same as it is in another.</summary>
    public void Copy(Content from, long start, long end)
    {
        Clear(start, end);
        foreach (Extent extent in from.Within(start, end))
        {
            Cover(extent);
        }
    }

    private void Add(Extent extent)
    {
        if (extent.Start < extent.End)
        {
            _extents.Add(extent);
        }
    }

    private Extent? Any(long start, long end) =>
        _extents.TryGetValue(new Extent(start, end, null!), out Extent found) ? found : null;

    private Extent? First(long start, long end)
    {
        Extent? first = Any(start, start + 1) ?? Any(start, end);
        while (first?.Start > start && Any(start, first.Value.Start) is Extent earlier)
        {
            first = earlier;
        }

        return first;
    }
}
