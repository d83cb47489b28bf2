using Bodkin.Taint;
using Bodkin.Taint.Sets;

namespace Bodkin.UnitTests.Taint;

/// <summary>The sets of marks, against ordinary sets.</summary>
public sealed class SetTests
{
    private readonly SetHeap sets = new(Assert.Fail);
    private uint lastNode;

    [Theory]
    [InlineData(40, 0)]
    [InlineData(300, (1L << 40) - 150)]
    [InlineData(20_000, 1L << 40)]
    public void Unions_survive_reading_and_collection(int offsets, long first)
    {
        var random = new Random(offsets);
        var cells = new uint[24];
        var expected = new HashSet<SourceByte>[cells.Length];
        for (var step = 0; step < 6000; step++)
        {
            var (to, other) = (step < cells.Length ? step : random.Next(cells.Length), random.Next(cells.Length));
            if (step < cells.Length || random.Next(5) == 0)
            {
                var position = new SourceByte(random.Next(-1, 2), first + random.Next(offsets));
                (cells[to], expected[to]) = (Mark(position), [position]);
            }
            else
            {
                (cells[to], expected[to]) = (Union(cells[to], cells[other]), [.. expected[to], .. expected[other]]);
            }

            if (random.Next(300) == 0)
            {
                Collect(cells, movesTrees: random.Next(2) == 0, reclaimsPages: random.Next(2) == 0);
                Assert.All(Enumerable.Range(0, step < cells.Length ? 0 : cells.Length), i => Assert.Equal(
                    expected[i].SetEquals(expected[to]), cells[i] == cells[to]));
            }

            if (random.Next(20) == 0)
            {
                Assert.Equal(Ranges(expected[to]), sets.Flatten(cells[to]));
            }
        }
    }

    [Fact]
    public void A_checksum_keeps_one_interval_and_no_page()
    {
        const int Rounds = 50;
        var (sum, buffer) = (new uint[1], new uint[10_000]);
        for (var round = 0; round < Rounds; round++)
        {
            sets.Pages.Fill(buffer, new SourceByte(7, round * buffer.Length));
            sum[0] = buffer.Aggregate(sum[0], Union);
            Collect(sum, movesTrees: true, reclaimsPages: true);
        }

        Assert.Equal([new MarkRange(7, 0, Rounds * buffer.Length)], sets.Flatten(sum[0]));
        Assert.Equal((0, 1u, 0L), (sets.Pages.Count, sets.Trees.Count, sets.Nodes.Count));
    }

    [Fact]
    public void Sets_that_grow_out_of_each_other_share_their_parts()
    {
        var prefixes = new uint[100_000];
        for (var i = 0; i < prefixes.Length; i++)
        {
            prefixes[i] = Union(i == 0 ? 0 : prefixes[i - 1], Mark(new SourceByte(0, 2 * i)));
        }

        Collect(prefixes, movesTrees: true, reclaimsPages: false);

        Assert.InRange((int)sets.Trees.Count, 1, 12 * prefixes.Length);
        Assert.Equal(
            Enumerable.Range(0, prefixes.Length).Select(i => new MarkRange(0, 2 * i, 1)), sets.Flatten(prefixes[^1]));
    }

    [Fact]
    public void Runs_follow_offsets_and_not_the_numbers_of_marks()
    {
        var cells = new uint[9000];
        sets.Pages.Fill(cells.AsSpan(4096, 4096), new SourceByte(1, 4096));
        sets.Pages.Fill(cells.AsSpan(8192, 3), new SourceByte(2, 0));
        sets.Pages.Fill(cells.AsSpan(10, 4086), new SourceByte(1, 10));
        cells[8195] = cells[8196] = cells[8194];
        (cells[8500], cells[8501]) = (Union(cells[10], cells[12]), Union(cells[12], cells[10]));
        List<MarkRun> runs = [];

        MarkReader.AddRuns(sets, cells, start: 0, runs);

        Assert.Equal(
            ["10 8182 True 1:10+8182", "8192 3 True 2:0+3", "8195 2 False 2:2+1", "8500 2 False 1:10+1 1:12+1"],
            from run in runs
            let marks = string.Join(' ', run.Marks.Select(range => $"{range.Source}:{range.Offset}+{range.Length}"))
            select $"{run.Start} {run.Length} {run.IsSequence} {marks}");
    }

    private static IEnumerable<MarkRange> Ranges(HashSet<SourceByte> positions) =>
        from first in positions
        where !positions.Contains(first.Plus(-1))
        orderby first.Source, first.Offset
        select new MarkRange(
            first.Source, first.Offset,
            Enumerable.Range(1, positions.Count).First(n => !positions.Contains(first.Plus(n))));

    private uint Mark(SourceByte position)
    {
        Span<uint> cell = [0];
        sets.Pages.Fill(cell, position);
        return cell[0];
    }

    private uint Union(uint first, uint second)
    {
        if (first == 0 || first == second)
        {
            return second;
        }

        lastNode = lastNode == 0 || (lastNode + 1) % NodeHeap.ChunkSize == 0 ? sets.Nodes.TakeChunk() : lastNode + 1;
        sets.Nodes[lastNode] = new Node(Math.Max(first, second), Math.Min(first, second));
        return lastNode;
    }

    private void Collect(uint[] cells, bool movesTrees, bool reclaimsPages)
    {
        var collector = new Collector(sets, movesTrees, reclaimsPages);
        collector.Visit(cells);
        collector.Finish();
        lastNode = 0;
    }
}
