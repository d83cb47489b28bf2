namespace Bodkin.Debugger.Target;

/// <summary>The addresses from one up to, but not including, another.</summary>
internal readonly record struct MemoryRange(ulong Start, ulong End)
{
    public ulong Size => End - Start;

    /// <summary>It is cut short at the end of memory.</summary>
    public static MemoryRange At(ulong start, ulong size) => new(start, start + Math.Min(size, ~start));

    public bool Contains(ulong address) => address >= Start && address < End;

    public bool Overlaps(MemoryRange other) => Math.Max(Start, other.Start) < Math.Min(End, other.End);

    public MemoryRange Join(MemoryRange other) => new(Math.Min(Start, other.Start), Math.Max(End, other.End));

    /// <summary>
    /// At most so many ranges, in order, that cover the given ones and leave out the widest gaps between them.
    /// </summary>
    /// <param name="ranges">What to cover.</param>
    /// <param name="most">How many ranges to give at most.</param>
    /// <param name="narrowestGap">No narrower gap is left out.</param>
    public static MemoryRange[] Cover(IEnumerable<MemoryRange> ranges, int most, ulong narrowestGap)
    {
        List<MemoryRange> apart = [];
        foreach (MemoryRange range in ranges.OrderBy(range => range.Start))
        {
            if (apart.Count > 0 && range.Start - Math.Min(range.Start, apart[^1].End) < narrowestGap)
            {
                apart[^1] = apart[^1].Join(range);
            }
            else
            {
                apart.Add(range);
            }
        }

        int[] cuts =
        [
            0,
            .. Enumerable.Range(0, apart.Count).Skip(1)
                .OrderByDescending(i => apart[i].Start - apart[i - 1].End).Take(most - 1).Order(),
            apart.Count,
        ];
        return apart.Count == 0 ? [] : [.. cuts.Zip(cuts[1..], (first, end) => apart[first].Join(apart[end - 1]))];
    }
}
