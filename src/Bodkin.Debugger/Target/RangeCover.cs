using Bodkin.Linux;

namespace Bodkin.Debugger.Target;

internal static class RangeCover
{
    /// <summary>
    /// At most so many ranges, in order, that cover the given ones and leave out the widest gaps between them.
    /// </summary>
    /// <param name="ranges">What to cover.</param>
    /// <param name="most">How many ranges to give at most.</param>
    /// <param name="narrowestGap">No narrower gap is left out.</param>
    public static AddressRange[] Of(IEnumerable<AddressRange> ranges, int most, ulong narrowestGap)
    {
        List<AddressRange> apart = [];
        foreach (AddressRange range in ranges.OrderBy(range => range.Start))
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
