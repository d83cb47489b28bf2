using System.Globalization;
using Bodkin.Provenance;
using CsCheck;
using static Bodkin.Provenance.RawRecord;

namespace Bodkin.UnitTests.Provenance;

public sealed class QueryTests
{
    private const int Files = 3, Size = 12;

    /// <summary>The oracle keeps a set of origins for each byte of each file.</summary>
    [Fact]
    public void Queries_agree_with_copying_sets_of_origins_byte_by_byte()
    {
        var runs = Gen.Select(Gen.Int[0, Size - 5], Gen.Int[1, 5], Gen.Int[0, Size - 5], Gen.Int[0, 3]);
        var step = Gen.Select(Gen.Int[0, Files - 1], Gen.Int[0, Files - 1], runs.Array[0, 3]);
        Seeded.Check(step.Array[1, 8], steps =>
        {
            var history = new History();
            var model = Enumerable.Range(0, Files)
                .Select(file => Enumerable.Range(0, Size).Select(at => new HashSet<(int, long)> { (file, at) }))
                .Select(file => file.ToArray()).ToArray();
            var ufd = 0;
            foreach (var (from, to, drawn) in steps)
            {
                var (source, output, read) = (Open(history, ++ufd, from), Open(history, ++ufd, to), model[from]);
                history.Add(new Read(source, 0, Size));
                history.Add(new Written(output, 0, Size));
                model[to] = [.. Enumerable.Range(0, Size).Select(_ => new HashSet<(int, long)>())];
                foreach (var (offset, length, start, spread) in drawn)
                {
                    history.Add(new Derived(output, source, new Run(offset, length, start, spread)));
                    for (var i = 0; i < length; i++)
                    {
                        var origins = spread == 0 ? [read[start + i]] : read[start..(start + spread)];
                        model[to][offset + i].UnionWith(origins.SelectMany(set => set));
                    }
                }
            }

            var last = steps[^1].Item2;
            var rows = new StringWriter();
            Assert.True(new Query(history, rows, isCompact: false).Origins(RawPath.FromText($"/{last}")));
            Assert.Equal(
                model[last].SelectMany((set, at) => set.Select(origin => ((long)at, origin))).Order(), Pairs(rows));
        });
    }

    [Fact]
    public void A_long_chain_that_forks_and_joins_at_each_step_is_traced_once()
    {
        const int Steps = 20_000;
        var history = new History();
        for (var step = 0; step < Steps; step++)
        {
            var (source, output) = (Open(history, 2 * step, step), Open(history, (2 * step) + 1, step + 1));
            history.Add(new Read(source, 0, Size));
            history.Add(new Written(output, 0, Size));
            history.Add(new Derived(output, source, new Run(0, 8, 0)));
            history.Add(new Derived(output, source, new Run(4, 8, 4)));
        }

        var rows = new StringWriter();
        new Query(history, rows, isCompact: false).Origins(RawPath.FromText($"/{Steps}"));
        Assert.Equal($"0\t{Size}\tSEQ\t/0\t0\n", rows.ToString());
    }

    [Fact]
    public void A_range_map_agrees_with_an_array() =>
        Seeded.Check(Gen.Select(Gen.Int[0, 30], Gen.Int[0, 10], Gen.Int[0, 2]).Array[1, 30], steps =>
        {
            var (map, model) = (new RangeMap<int>(), new int[40]);
            foreach (var (start, length, value) in steps)
            {
                Assert.Equal(
                    model.Index().Skip(start).Take(length).Where(cell => cell.Item != 0),
                    from extent in map.Within(start, start + length)
                    from at in Enumerable.Range((int)extent.Start, (int)(extent.End - extent.Start))
                    select (at, extent.Value));
                Array.Fill(model, value, start, length);
                map.Clear(start, start + length);
                if (value != 0)
                {
                    map.Cover(new Extent<int>(start, start + length, value));
                }
            }
        });

    private static int Open(History history, int ufd, int file)
    {
        history.Add(new Opened(ufd, RawPath.FromText($"/{file}"), new Target.File(1, file, Size)));
        return ufd;
    }

    private static IEnumerable<(long, (int, long))> Pairs(StringWriter rows) => (
        from row in rows.ToString().Split('\n', StringSplitOptions.RemoveEmptyEntries)
        let fields = row.Split('\t')
        from i in Enumerable.Range(0, Number(fields[1]))
        let origin = (Number(fields[3][1..]), (long)Number(fields[4]) + (fields[2] == "SEQ" ? i : 0))
        select ((long)Number(fields[0]) + i, origin)).Order();

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);
}
