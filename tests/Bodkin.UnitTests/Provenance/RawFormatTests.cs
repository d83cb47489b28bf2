using System.Text;
using System.Text.RegularExpressions;
using Bodkin.Provenance;
using CsCheck;
using static Bodkin.Provenance.RawRecord;

namespace Bodkin.UnitTests.Provenance;

public sealed class RawFormatTests
{
    private static readonly string[] Lines =
    [
        "x:1:/p", "x:1:/p\n#bodkin:1", "#fork:2:1", "x:2:/q\\x3a", "#file:ufd1:1:1:20\no:ufd1:/a", "o:ufd2:/a",
        "#file:ufd2:2:2:0\no:ufd2:/d/b", "#stream:ufd1:1:3:3\no:ufd1:pipe:[1]", "#again:ufd2:1:1\no:ufd2:/a",
        "u:/p:/a", "g:c:/p:/a", "g:u:/q:/d/b", "#g:created", "#read:ufd1:0:9", "#read:ufd2:3:9", "#write:ufd1:2:8",
        "#write:ufd2:0:9", "w:SEQ:ufd2:0:ufd1:1:8", "w:SEQ:ufd1:3:ufd2:1:4", "w:REP:ufd1:2:ufd1:4:3",
        "w:NONE:ufd2:1:ufd2:0:1", "#mix:ufd2:1:2:ufd1:0:2305843009213693952", "#size:1:4", "#path:2:5:/c",
        "#rename:1:/d:/d/e", "#rename:1:/a:/c", "#exchange:1:/c:/d", "#link:2:/d/b:/a", "#unlink:/a", "c:ufd1",
    ];

    [Fact]
    public void Any_file_is_refused_by_line_or_converts_and_answers()
    {
        var edits = Gen.Select(Gen.Int[0, 2000], Gen.OneOf(Gen.Byte, Gen.OneOfConst([.. ":\\\n#0912"u8]))).Array[0, 2];
        var (accepted, refused) = (0, 0);
        Seeded.Check(Gen.Select(Gen.OneOfConst(Lines).Array[0, 40], edits), sample =>
        {
            var bytes = Encoding.UTF8.GetBytes(string.Join('\n', [Lines[1], Lines[4], Lines[6], .. sample.Item1]));
            Array.ForEach(sample.Item2, edit => bytes[edit.Item1 % bytes.Length] = edit.Item2);
            try
            {
                UseInEveryWay(bytes);
                accepted++;
            }
            catch (RawFormatException problem)
            {
                Assert.Matches(@"\Aline \d+: [^\n]+\z", problem.Message);
                refused++;
            }
        }, cases: 2500);
        Assert.True(accepted > 300 && refused > 300, $"{accepted} accepted, {refused} refused");
    }

    [Fact]
    public void A_line_past_the_limit_is_refused() => Assert.StartsWith(
        "line 2: it is longer",
        Assert.Throws<RawFormatException>(() => UseInEveryWay([.. "x:1:/p\n"u8, .. new byte[1 << 20]])).Message);

    [Fact]
    public void Any_path_is_read_as_it_was_written() =>
        Seeded.Check(Gen.OneOf(Gen.Byte, Gen.OneOfConst([.. ":\\x41\n\r é"u8])).Array[1, 30], bytes =>
        {
            var path = RawPath.FromBytes(bytes);
            var records = Written(writer =>
            {
                writer.Execute(1, path, isFirst: true);
                writer.Name(Naming.Link, 1, path, path);
            });
            Assert.Equal(bytes, path.ToBytes());
            Assert.Equal(
                [new Started(), new Executed(1, path), new Named(Naming.Link, 1, path, path)],
                RawReader.Read(new MemoryStream(Encoding.UTF8.GetBytes(records))));
        });

    [Theory]
    [InlineData("0 1 2 2 2 3", "SEQ:0:0:2 REP:2:2:3 NONE:5:3:1")]
    [InlineData("0 1 1", "SEQ:0:0:1 REP:1:1:2")]
    [InlineData("4 4 5 6", "REP:0:4:2 SEQ:2:5:2")]
    [InlineData("1,7 2,7 3", "REP:0:7:2 SEQ:0:1:3")]
    [InlineData("5,6 6,7", "NONE:0:5:1 REP:0:6:2 NONE:1:7:1")]
    public void Runs_follow_DataTrackers_rules(string offsets, string runs)
    {
        var records = Runs(builder =>
        {
            foreach (var (at, marks) in offsets.Split(' ').Index())
            {
                builder.AddRepeat(at, 1, [.. marks.Split(',').Select(mark => new Mark(2, mark[0] - '0'))]);
            }
        });
        Assert.Equal(runs, Regex.Replace(records, @"w:|ufd\d:", "").Trim().Replace('\n', ' '));
    }

    [Fact]
    public void Runs_are_the_same_in_bulk_as_byte_by_byte_and_cover_each_mark_once()
    {
        var marks = Gen.Select(Gen.Int[1, 2], Gen.Long[0, 9], (ufd, offset) => new Mark(ufd, offset)).Array[0, 3];
        Seeded.Check(Gen.Select(marks, Gen.Int[1, 6], Gen.Bool).Array[1, 8], parts =>
        {
            List<Mark[]> bytes = [];
            var inBulk = Runs(builder =>
            {
                foreach (var (drawn, length, isSequence) in parts)
                {
                    Mark[] set = [.. drawn.Distinct().OrderBy(mark => (mark.Ufd, mark.Offset))];
                    if (isSequence && set is [var first])
                    {
                        builder.AddSequence(bytes.Count, length, first);
                        bytes.AddRange(
                            from i in Enumerable.Range(0, length) select (Mark[])[new(first.Ufd, first.Offset + i)]);
                    }
                    else
                    {
                        builder.AddRepeat(bytes.Count, length, set);
                        bytes.AddRange(Enumerable.Repeat(set, length));
                    }
                }
            });
            var oneByOne = bytes.Index().ToList();
            Assert.Equal(Runs(builder => oneByOne.ForEach(one => builder.AddRepeat(one.Index, 1, one.Item))), inBulk);

            var text = Encoding.UTF8.GetBytes($"o:ufd1:/a\no:ufd2:/b\no:ufd3:/c\n{inBulk}");
            var covered =
                from derived in RawReader.Read(new MemoryStream(text)).OfType<Derived>()
                from i in Enumerable.Range(0, (int)derived.Run.Length)
                let run = derived.Run
                select (run.Offset + i, derived.Source, run.SourceOffset + (run.IsSequence ? i : 0));
            var expected = bytes.SelectMany((set, at) => set.Select(mark => ((long)at, mark.Ufd, mark.Offset)));
            Assert.Equal(expected, covered.Order());
        });
    }

    private static string Runs(Action<RunBuilder> add) => Written(writer =>
    {
        var builder = new RunBuilder(writer) { Output = 3 };
        add(builder);
        builder.Finish();
    });

    private static string Written(Action<RawWriter> write)
    {
        var bytes = new MemoryStream();
        var writer = new RawWriter(bytes, batchSize: 64);
        write(writer);
        writer.Flush();
        return Encoding.UTF8.GetString(bytes.ToArray());
    }

    private static void UseInEveryWay(byte[] bytes)
    {
        var (graph, history) = (new Graph(minRange: 1), new History());
        foreach (var record in RawReader.Read(new MemoryStream(bytes)))
        {
            graph.Add(record);
            history.Add(record);
        }

        var json = new StringWriter();
        ProvJson.Write(graph, json);
        System.Text.Json.JsonDocument.Parse(json.ToString()).Dispose();
        Turtle.Write(graph, TextWriter.Null);
        SpadeDsl.Write(graph, TextWriter.Null, DateTime.UnixEpoch);
        Dot.Write(graph, TextWriter.Null);
        new HtmlPage(graph, history, read: null).Write(TextWriter.Null);
        var query = new Query(history, TextWriter.Null, isCompact: true);
        query.Origins(RawPath.FromText("/d/b"));
        query.Uses(RawPath.FromText("/a"));
    }
}
