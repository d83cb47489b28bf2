using System.Text.Json;
using System.Text.RegularExpressions;

namespace Bodkin.Tests.StockTools;

/// <summary>Each report stays whole and exact through threads, a failed exec and a fork.</summary>
public sealed class LifeCycleTests : StockToolTest
{
    private const int InFirstThread = 7000;
    private const int InOtherThread = 40_000;
    private const int InParent = InFirstThread + (2 * InOtherThread);
    private const int InChild = 300;

    private static string Lives => Compiler.Build("tools/lives.c", "-g");

    [Theory]
    [InlineData("itrace", "#eof", "^0x[0-9a-f]+$", 2)]
    [InlineData("pinatrace", "#eof", "^0x[0-9a-f]+: [RW] 0x[0-9a-f]+$", 3)]
    public void A_text_trace_has_every_line_and_one_ending(string tool, string ending, string pattern, int perCall) =>
        Expect($"{tool} --only-routine touch", perCall, report =>
        {
            var lines = Before(ending, File.ReadAllLines(report));
            Assert.All(lines.Distinct(), line => Assert.Matches(pattern, line));
            return lines.Length;
        });

    [Fact]
    public void Calltrace_has_every_call() =>
        Expect("calltrace", 1, report => Before("# eof", File.ReadAllLines(report)).Count(line => line == "touch"));

    [Fact]
    public void Strace_has_a_whole_line_for_every_call() => Expect("strace", 1, report =>
    {
        const string GetParent = ": 110(", Exec = ": 59(";
        var lines = Before("#eof", File.ReadAllLines(report));
        Assert.All(lines, line => Assert.Matches(@"^0x\w+: \d+\([^()]+\)(returns: 0x\w+)?$", line));
        Assert.Equal(report == Report ? [true] : [],
            lines.Where(line => line.Contains(Exec)).Select(line => line.Contains("returns")));
        return 100 * lines.Count(line => line.Contains(GetParent) && line.Contains("returns"));
    });

    [Theory]
    [InlineData("proccount", "routines", "calls", 1)]
    [InlineData("edgcnt", "edges", "count", 1)]
    [InlineData("opcodemix", "dynamic", "unpredicated", 8)]
    public void A_summary_sums_the_threads(string tool, string array, string member, int perCall) =>
        Expect($"{tool} --format json --only-routine touch", perCall, report =>
            JsonElement.Parse(File.ReadAllBytes(report)).GetProperty(array).EnumerateArray()
                .Sum(row => row.GetProperty(member).GetInt64()));

    [Fact]
    public void Dcache_sums_the_threads() => Expect("dcache --only-routine touch", 3, report =>
        Number(Words(File.ReadLines(report).Single(line => line.Contains("Total-Accesses")))[2]));

    [Fact]
    public void Lcov_sums_the_threads()
    {
        var source = File.ReadAllLines(Repository.Program("tools/lives.c"));
        var prefix = $"DA:{Array.FindIndex(source, line => line.Trim() == "touch(&cell);") + 1},";

        Expect("coverage --only-image lives", 1, report =>
            Number(File.ReadLines(report).Single(line => Regex.IsMatch(line, $"^{prefix}"))[prefix.Length..]));
    }

    [Fact]
    public void Drcov_is_written_once() => Assert.All(Reports("coverage --format drcov"), report =>
        Assert.Contains(Symbols(Lives)["touch"], Readers.Drcov(report).Select(block => block.Address)));

    [Theory]
    [InlineData("binary")]
    [InlineData("parquet")]
    public async Task A_memory_trace_tells_the_threads_apart(string format)
    {
        var reports = Reports($"memtrace --format {format} --only-routine touch");

        Assert.Equal([(0, InFirstThread), (1, InOtherThread), (2, InOtherThread)], await Writes(reports[0]));
        Assert.Equal([(0, InChild)], await Writes(reports[1]));

        async Task<IEnumerable<(int, int)>> Writes(string report) =>
            (format == "binary" ? Readers.BinaryTrace(report) : await Readers.ParquetTrace(report))
            .Where(access => access.IsWrite)
                .CountBy(access => access.Thread).Select(pair => (pair.Key, pair.Value)).Order();
    }

    [Fact]
    public async Task A_Parquet_trace_may_have_no_rows_or_many_groups()
    {
        // Each failed exec ends a row group.
        string[] manyGroups = [Probes.Actions, .. Enumerable.Repeat("failed-exec", 20)];
        long accesses = Before("#eof", Lines("pinatrace --only-routine execve", manyGroups)).Length;

        Assert.InRange(accesses, 20, 200);
        var rows = await Readers.ParquetTrace(Run("memtrace --format parquet --only-routine execve", manyGroups));
        Assert.Equal(accesses, rows.Count);
        Assert.Empty(await Readers.ParquetTrace(Run("memtrace --format parquet --only-routine unused", Calls)));
    }

    [Fact]
    public void A_discarded_trace_leaves_an_empty_file() =>
        Assert.All(Reports("memtrace --format none"), report => Assert.Empty(File.ReadAllBytes(report)));

    [Theory]
    [InlineData(0, InFirstThread, InChild)]
    [InlineData(2, InOtherThread, 0)]
    public void ChampSim_and_bbv_record_one_thread(int thread, int inParent, int inChild)
    {
        var options = $"--thread {thread} --only-routine touch";

        var vectors = Reports($"bbv --interval 999 {options}");
        var child = Command([Product.Bodkin, "champsim", .. Words(options), "--", Lives])
            .Run().ExpectSuccess().Output.Trim();

        Assert.Equal(
            [2 * inParent, 2 * inChild],
            vectors.Select(report => File.ReadLines(report).Sum(line => Number(line.Split(':')[2]))));
        Assert.Equal(
            [2 * inParent, 2 * inChild],
            Words($"champsim.trace.gz champsim.trace.gz.{child}")
                .Select(name => Readers.ChampSim(Scratch[name], true).Count));
    }

    [Fact]
    public void Counters_include_a_vfork_child()
    {
        var routines = Json("proccount", Probes.Actions, "spawn", "work").GetProperty("routines").EnumerateArray();

        Assert.Contains("__spawni_child", routines.Select(routine => routine.GetProperty("name").GetString()));
    }

    /// <summary>The parent's report and the child's.</summary>
    private string[] Reports(string tool) =>
        [Report, $"{Report}.{Under(tool, Lives).Run().ExpectSuccess().Output.Trim()}"];

    private void Expect(string tool, int perCall, Func<string, long> count) =>
        Assert.Equal([perCall * InParent, perCall * InChild], Reports(tool).Select(count));
}
