using System.Text.Json;
using CsCheck;

namespace Bodkin.Tests.Contexts;

/// <summary>Every finding of every profiler, on random programs, against a brute-force model.</summary>
public sealed class ModelTests : ProfilerTest
{
    private const int ReturnAddressSize = 8;

    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, 20)];

    [Theory]
    [MemberData(nameof(Seeds))]
    public void The_profilers_agree_with_the_model(int seed)
    {
        var program = RandomProgram.Any.Generate(new PCG(stream: 1, (ulong)seed * 0x9E3779B97F4A7C15), null, out _);
        File.WriteAllText(Scratch["random.S"], program.Assemble());
        Command("gcc", "-g", "-nostdlib", "-static", "-o", "random", "random.S").Run().ExpectSuccess();
        var model = new BruteForce(program);

        var (dead, writes, loads) = (Measure("deadspy"), Measure("redspy"), Measure("loadspy"));

        Assert.Equal(model.Dead, Pairs(dead));
        Assert.Equal(model.Written + ((model.Calls + 1) * ReturnAddressSize), dead.Total("written bytes"));
        Assert.Equal(model.Dead.Values.Sum(), dead.Total("dead bytes"));
        Assert.Equal(model.RedundantWrites, Pairs(writes));
        Assert.Equal(model.Written, writes.Total("written bytes"));
        Assert.Equal(model.RedundantLoads, Pairs(loads));
        Assert.Equal(model.Loaded, loads.Total("loaded bytes"));
        Assert.Equal(model.Instructions, Sums(Measure("profile").Metric(0).Select(c => (Lines(c.Path), c.Value))));
        Assert.Equal(model.Accesses, Sums(
            from finding in Measure($"datacentric --back-end {(seed % 2 == 0 ? "shadow" : "tree")}").Findings(1)
            where finding.Object != "stack thread 0"
            select ($"{finding.Object} / {Lines(finding.Second)}", finding.Amount)));
    }

    private static string Lines(IEnumerable<Step> path) =>
        string.Join('<', path.TakeWhile(step => step.Function != "_start").Select(step => step.Line));

    private static Dictionary<string, long> Pairs(ProfileReport report) => Sums(
        from finding in report.Findings() select ($"{Lines(finding.First)} / {Lines(finding.Second)}", finding.Amount));

    private static Dictionary<string, long> Sums(IEnumerable<(string Key, long Amount)> items) => items
        .Where(item => item.Key != "")
        .AggregateBy(item => item.Key, 0L, (sum, item) => sum + item.Amount)
        .ToDictionary();

    private ProfileReport Measure(string tool)
    {
        (Under($"{tool} --format json --top 0", "./random") with { InputFile = "/dev/zero" }).Run().ExpectSuccess();
        return new ProfileReport(JsonElement.Parse(File.ReadAllBytes(Report)));
    }
}
