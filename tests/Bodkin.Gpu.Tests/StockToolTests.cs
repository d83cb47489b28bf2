namespace Bodkin.Gpu.Tests;

public sealed class StockToolTests : GpuTest
{
    [Theory]
    [InlineData(16, 160, 160)]
    [InlineData(48, 80, 80)]
    [InlineData(1, 1280, 0)]
    public void Simdprof_sees_lanes_that_take_turns(int width, int runs, int divergent)
    {
        JsonNode kernel =
            Profile(Launch(Runtime.Oclgrind, "alternate"), "simdprof", "--width", $"{width}")["alternate"];

        JsonNode left = Each(kernel["blocks"]).Single(block => (int?)block["line"] == LineOf("left"));
        Assert.Equal((runs, 1280), ((int)left["simdRuns"]!, (int)left["count"]!));
        Assert.Equal(divergent, Each(kernel["blocks"]).Sum(block => (int)block["divergent"]!));
        Assert.Equal(width == 1, (double)kernel["efficiency"]! == 1);
    }

    [Fact]
    public void Cachelineprof_tells_scattered_accesses_from_coalesced_ones()
    {
        var kernels = Profile(Launch(Runtime.Pocl, "strided alternate"), "cachelineprof");

        Assert.Equal((16, 256, 16), At("strided", "far"));
        Assert.Equal((16, 16, 16), At("strided", "same"));
        Assert.Equal((16, 16, 16), At("strided", "near"));
        Assert.Equal((160, 160, 160), At("alternate", "left"));

        kernels = Profile(Launch(Runtime.Pocl, "strided"), "cachelineprof", "--width=32", "--line-size=32");
        Assert.Equal((8, 128, 16), At("strided", "far"));
        Assert.Equal((8, 32, 32), At("strided", "near"));

        (int, int, int) At(string kernel, string comment) => Each(kernels[kernel]["sites"])
            .Where(site => (int)site["line"]! == LineOf(comment))
            .Select(site => ((int)site["requests"]!, (int)site["lines"]!, (int)site["idealLines"]!)).Single();
    }

    [Theory]
    [InlineData(Runtime.Pocl)]
    [InlineData(Runtime.Oclgrind)]
    public void Memorytrace_lists_every_access(Runtime runtime)
    {
        Profile(Launch(runtime, "k vectors"), "memorytrace");

        Assert.Equal(
            Enumerable.Range(0, 256).SelectMany(i => new[] { $"{i} read in {4 * i} 4", $"{i} write out {4 * i} 4" }),
            Accesses(0));
        string[] vectors =
        [
            "3 read in 24 12", "3 read vectors.copy 4 4", "3 write out 48 12",
            .. Enumerable.Range(0, 4)
                .SelectMany(g => new[] { $"{64 * g} read in 64 32", $"{64 * g} write vectors.copy 0 32" }),
        ];
        Assert.Equal(vectors.Order(), Accesses(1).Order());

        IEnumerable<string> Accesses(int launch) => Each(Report["launches"]![launch]!["accesses"])
            .Select(each => $"{each["workItem"]} {each["access"]} {each["object"]} {each["offset"]} {each["size"]}");
    }

    [Fact]
    public void A_full_trace_is_reported()
    {
        Command program = Launch(Runtime.Pocl, "many");
        Outcome native = program.Run();

        // 76,800 accesses, of 32 and of 16 bytes.
        Under(program, "memorytrace", "--buffer", "1").Run().ExpectSameAs(native);
        Assert.Contains(
            "trace full: the trace buffer was full: a launch kept 32768 records and lost 44032", ReportText);
        Assert.Equal(32768, ReportText.Split('\n').Count(line => line.Contains(" atomic global ")));

        Under(program, "cachelineprof", "--buffer", "1", "--format", "json").Run().ExpectSameAs(native);
        JsonNode kernel = Report["kernels"]![0]!;
        Assert.Equal(("trace full", 1), ((string)kernel["problems"]![0]!["kind"]!, (int)kernel["omittedLaunches"]!));

        // Each work-item's 300 decisions take several words.
        JsonNode simd = Profile(program, "simdprof")["many"];
        Assert.Equal(76800, Each(simd["blocks"]).Max(block => (int)block["count"]!));
    }

    [Fact]
    public void Boundscheck_finds_each_stray_access_and_no_other()
    {
        var kernels = Profile(Launch(Runtime.Pocl, "overrun flow vectors", launches: 2), "boundscheck");

        Assert.Equal(
            [(LineOf("before"), "read", 2), (LineOf("after"), "write", 6), (LineOf("either"), "read", 4)],
            Violations(kernels["overrun"]));
        JsonNode before = Each(kernels["overrun"]["violations"]).First();
        Assert.Equal(
            "in 0 -4 1024", $"{before["object"]} {before["workItem"]} {before["offset"]} {before["objectSize"]}");
        Assert.Empty(Violations(kernels["flow"]).Concat(Violations(kernels["vectors"])));
    }

    [Fact]
    public void Boundscheck_can_block_an_access_that_would_crash()
    {
        Command program = Launch(Runtime.Pocl, "wild");
        Under(program, "boundscheck").Run().Expect(Ending.Death(Signal.Segmentation));
        Assert.Contains("incomplete: the program ended before a launch did", ReportText);

        Outcome blocked = Under(program, "boundscheck", "--block", "--format", "json").Run().ExpectSuccess();
        Assert.Equal(Enumerable.Range(0, 256).Select(i => i == 7 ? 0L : 1), Numbers(blocked.OutputLines[0]));
        Assert.Equal([(LineOf("small"), "write", 240), (LineOf("wild"), "write", 1)], Violations(Instrumented()[0]));
    }

    [Fact]
    public void Funtime_times_each_launch()
    {
        JsonNode kernel = Profile(Launch(Runtime.Pocl, "many", launches: 3), "funtime")["many"];

        Assert.Equal(3, (int)kernel["timedLaunches"]!);
        Assert.InRange((long)kernel["minNs"]!, 1, (long)kernel["maxNs"]!);
        Assert.InRange((long)kernel["totalNs"]!, (2 * (long)kernel["minNs"]!) + (long)kernel["maxNs"]!,
            3 * (long)kernel["maxNs"]!);
    }

    [Theory]
    [InlineData("opcodeprof", @"OpStore +256 ")]
    [InlineData("funtime", @"total \d+\.\d+ ms")]
    [InlineData("memorytrace", @"\n255 write global 0x[0-9a-f]+ 4 out 1020 <source>:7\n")]
    [InlineData("cachelineprof", @"256 +16 +16 +16 +1\.00  write global OpStore in k at <source>:7")]
    [InlineData("simdprof", @"100\.0% of lanes active")]
    [InlineData("boundscheck", "\n  0 accesses out of bounds")]
    public void The_report_is_text_and_named_after_the_tool_unless_told_otherwise(string tool, string pattern)
    {
        Launch(Runtime.Oclgrind, "k").Behind([.. Tool(tool), "--"]).Run().ExpectSuccess();

        string report = File.ReadAllText(Scratch[$"{tool}.out"]);
        Assert.Contains("kernel k: 1 launches, 256 work-items\n", report);
        Assert.Matches(pattern, report);
    }

    private static (int Line, string Access, int Count)[] Violations(JsonNode kernel) =>
        [.. Each(kernel["violations"]).Select(each =>
            ((int)each["line"]!, (string)each["access"]!, (int)each["count"]!)).Order()];
}
