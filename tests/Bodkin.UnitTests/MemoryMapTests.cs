using Bodkin.Linux;
using Bodkin.Memory;
using CsCheck;

namespace Bodkin.UnitTests;

public sealed class MemoryMapTests
{
    private const int Pages = 24;

    private enum Operation
    {
        Add,
        Remove,
        Protect,
    }

    [Fact]
    public void It_agrees_with_a_table_of_pages()
    {
        var step = Gen.Select(Gen.Enum<Operation>(), Gen.Int[0, Pages], Gen.Int[0, Pages], Gen.Int[0, 3]);
        Seeded.Check(step.Array[1, 40], steps =>
        {
            var map = new MemoryMap();
            var pages = new Protection?[Pages];
            foreach (var (operation, a, b, access) in steps.Where(s => s.Item2 != s.Item3))
            {
                var (first, end, protection) = (Math.Min(a, b), Math.Max(a, b), (Protection)access);
                Apply(map, operation, Range(first, end), protection);
                for (var page = first; page < end; page++)
                {
                    var isMapped = operation == Operation.Add
                        || (operation == Operation.Protect && pages[page] != null);
                    pages[page] = isMapped ? protection : null;
                }

                Compare(pages, map);
            }
        });
    }

    private static AddressRange Range(int first, int end) => new((ulong)first * Page.Size, (ulong)end * Page.Size);

    private static void Apply(MemoryMap map, Operation operation, AddressRange range, Protection protection)
    {
        Action act = operation switch
        {
            Operation.Add => () => map.Add(new Region(range, protection)),
            Operation.Remove => () => map.Remove(range),
            _ => () => map.Change(range, region => region with { Protection = protection }),
        };
        act();
    }

    private static void Compare(Protection?[] pages, MemoryMap map)
    {
        var found = Enumerable.Range(0, Pages).Select(page => map.Find(Range(page, page).Start));
        Assert.Equal(pages, found.Select(region => region.Range.IsEmpty ? (Protection?)null : region.Protection));

        var runs = pages.Where((page, i) => page != null && (i == 0 || pages[i - 1] != page)).Count();
        Assert.Equal(runs, map.All.Length);

        var hole = Array.IndexOf(pages, null);
        Assert.Equal(Range(0, hole < 0 ? Pages : hole).End, map.FirstGap(Range(0, Pages)).Start);
    }
}
