using System.Numerics;
using static Bodkin.Tests.Profiles.ProfileJson;

namespace Bodkin.Tests.Profiles;

/// <summary><c>footprint</c> and <c>reuse</c>, against brute force and on a program whose locality is known.</summary>
public sealed class LocalityTests : ScratchTest
{
    private const int Lines = 1024;
    private const int Bytes = Lines * 64;

    private static string Sweeps => Compiler.Build("profiles/sweeps.c", "-g");

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void Footprints_and_dependences_are_those_of_a_brute_force_model(int seed)
    {
        var program = new AccessProgram(seed);
        var writers = new Dictionary<int, int>();
        List<(string Calls, int Byte, int Writer, int Line)> touched = [];
        foreach (var access in program.Accesses)
        {
            foreach (var offset in Enumerable.Range(access.Offset, access.Size))
            {
                var writer = writers.GetValueOrDefault(offset);
                touched.Add((access.Calls, offset, access.IsWrite ? 0 : writer, access.Line));
                writers[offset] = access.IsWrite ? access.Line : writer;
            }
        }

        var expected = touched.Select(each => each.Calls).Distinct().Select(calls =>
        {
            var below = touched.FindAll(each => each.Calls.StartsWith(calls, StringComparison.Ordinal));
            var footprint = below.DistinctBy(each => each.Byte).Count();
            var forward = below.Count(each => each.Writer != 0 && each.Writer < each.Line);
            return $"{calls}: {footprint} {below.Count - footprint} {forward} {below.Count(e => e.Writer >= e.Line)}";
        });
        var report = Of(program.Listing.Build(Scratch), "footprint");
        var found = report.Findings.Where(finding => Line(finding, "second") != 0)
            .Select(finding => $"{report.Calls(finding, "second")}: {string.Join(' ', Amounts(finding))}");
        Assert.Equal(expected.Order(), found.Order());
        Assert.Equal(touched.DistinctBy(each => each.Byte).Count(), report.Total("footprint"));
        Assert.Equal(touched.Count, report.Total("accessed bytes"));
    }

    [Theory]
    [InlineData(1, 64, "distinct")]
    [InlineData(2, 1, "distinct")]
    [InlineData(3, 8, "distinct")]
    [InlineData(4, 64, "all")]
    public void Reuse_distances_are_those_of_a_brute_force_model(int seed, int block, string distance)
    {
        const int Far = 9;
        var program = new AccessProgram(seed);

        // An instruction that reads and writes one operand uses it once.
        var operands = program.Accesses.Where((access, i) => i == 0 || !access.IsWrite
            || program.Accesses[i - 1] != access with { IsWrite = false });
        var uses = operands.SelectMany(access => Enumerable.Range(access.Offset, access.Size)
            .Select(offset => (Block: offset / block, Context: $"{access.Calls}{access.Line}")).Distinct()).ToArray();
        var reuses = Reuses([.. uses.Select(use => use.Block)], isDistinct: distance == "distinct");
        var expected = reuses.Where(reuse => reuse.Distance >= Far)
            .CountBy(reuse => $"{uses[reuse.Use].Context} > {uses[reuse.Reuse].Context}")
            .Select(pair => $"{pair.Key}: {pair.Value}");

        var report = Of(
            program.Listing.Build(Scratch), "reuse", "--block", $"{block}", "--distance", distance, "--far", $"{Far}");
        var found = report.Findings.GroupBy(finding => $"{Context(finding, "first")} > {Context(finding, "second")}")
            .Select(pair => $"{pair.Key}: {pair.Sum(finding => Amounts(finding)[0])}");
        Assert.Equal(Histogram(reuses), report.Histogram(0));
        Assert.Equal(expected.Order(), found.Order());
        Assert.Equal((uses.Length, uses.Length - reuses.Count), (report.Total("uses"), report.Total("first uses")));

        string Context(System.Text.Json.JsonElement finding, string side) =>
            $"{report.Calls(finding, side)}{Line(finding, side)}";
    }

    [Fact]
    public void The_reuse_of_instructions_is_that_of_a_brute_force_model()
    {
        var program = new AccessProgram(seed: 5);
        var report = Of(program.Listing.Build(Scratch), "reuse", "--of", "code");
        Assert.Equal(4, report["histograms"].GetArrayLength());
        Assert.Equal(Histogram(Reuses([.. program.Lines], isDistinct: true)), report.Histogram(1));
        Assert.Equal([program.Lines.Count - 1, .. new long[31]], report.Histogram(3));
    }

    [Fact]
    public void A_footprint_counts_each_byte_once_across_calls_and_threads()
    {
        Bodkin("footprint", "--", Sweeps).ExpectSuccess();

        // Three calls from each of two places, on each of two threads; and the return address.
        var line = $"Footprint is {Bytes + 8}, #reuse is {2 * (Bytes + 8)}, fwd dependence is ";
        var report = File.ReadAllText(Scratch["footprint.out"]);
        Assert.Equal(2, report.Split("\n\n").Count(finding => finding.StartsWith(line, StringComparison.Ordinal)));
        Assert.InRange(Of(Command(Sweeps), "footprint").Total("footprint"), Bytes, 2 * Bytes);
    }

    [Fact]
    public void Each_thread_reuses_an_array_at_the_distance_of_its_size()
    {
        var report = Of(Command(Sweeps), "reuse", "--far", "1000");
        var sweeps = report.Findings.Where(finding => Function(finding, "first") == "sweep"
            && finding.GetProperty("object").GetProperty("name").ValueEquals("table")).ToArray();
        Assert.Equal([2 * Lines, 2 * Lines], sweeps.Select(finding => Amounts(finding)[0]));
        Assert.InRange(report.Histogram(0)[BitOperations.Log2(Lines) + 1], 4 * Lines, 5 * Lines);
    }

    [Theory]
    [InlineData("footprint", "accessed bytes")]
    [InlineData("reuse", "uses")]
    [InlineData("rvn", "computations")]
    public void Sampling_measures_its_share_and_a_forked_child_only_its_own(string tool, string total)
    {
        var all = Of(Command(Sweeps), tool).Total(total);
        var sampled = Of(Command(Sweeps), tool, "--sample-on", "2000", "--sample-off", "18000").Total(total);
        Assert.InRange(sampled, all / 20, all / 5);

        Of(Command(Sweeps, "fork"), tool);
        var child = new ProfileJson(File.ReadAllText(Scratch[Assert.Single(Scratch.Files("report.json*")[1..])]));
        Assert.InRange(child.Total(total), 1, all / 10);
    }

    [Fact]
    public void A_block_must_be_a_power_of_two() =>
        Bodkin("reuse", "--block", "48", "--", "true").ExpectError(Product.UsageError, "power of two");

    private static List<(int Use, int Reuse, int Distance)> Reuses(int[] blocks, bool isDistinct)
    {
        List<(int, int, int)> reuses = [];
        List<int> byRecency = [];
        Dictionary<int, int> lastUses = [];
        foreach (var (now, block) in blocks.Index())
        {
            if (lastUses.TryGetValue(block, out var then))
            {
                reuses.Add((then, now, isDistinct ? byRecency.IndexOf(block) : now - then - 1));
            }

            byRecency.Remove(block);
            byRecency.Insert(0, block);
            lastUses[block] = now;
        }

        return reuses;
    }

    private static long[] Histogram(List<(int Use, int Reuse, int Distance)> reuses) => [.. Enumerable.Range(0, 32)
        .Select(bin => reuses.LongCount(reuse => reuse.Distance >= (1L << bin) / 2 && reuse.Distance < 1L << bin))];
}
