using System.Text.Json;
using System.Text.Json.Nodes;
using Bodkin.Tests.Contexts;
using Bodkin.Tests.StockTools;

namespace Bodkin.Tests.Released;

/// <summary>
/// The released build wrote these files about released/waste.S. They must open whole, and today's build must write
/// what their readers expect. The numbers here are counted from the program's source.
/// </summary>
public sealed class StoredFileTests : ScratchTest
{
    private const ulong Text = 0x500000, Cell = 0x600000, ReturnAddress = 0x600078;

    private static string Program => Compiler.Build("released/waste.S");

    /// <summary>A finding is its amount, then the lines of its earlier path and of its later one.</summary>
    [Theory]
    [InlineData("profile", "instructions=18", "")]
    [InlineData("datacentric", "accesses=12,reads=6,writes=6", "4 /; 8 /")]
    [InlineData("deadspy", "written bytes=32,dead bytes=8", "4 19,10/20,10; 4 19,11/20,11")]
    [InlineData("redspy", "written bytes=16,redundant bytes=12", "4 19,10/20,10; 4 19,11/20,11; 4 20,10/19,11")]
    [InlineData("loadspy", "loaded bytes=16,redundant bytes=12", "4 21,10/22,10; 4 21,11/22,11; 4 22,10/21,11")]
    [InlineData("rvn", "computations=2,redundant computations=1", "1 23,10/23,11")]
    [InlineData("footprint", "footprint=12,accessed bytes=64,reuse=52", "12 /; 12 /19,10; 12 /19,11; 12 /9")]
    [InlineData("reuse", "uses=12,first uses=2,far reuses=10", "1 10/24,10; 1 11/24,11; 1 19,10/20,10; 1 19,11/20,11; "
        + "1 20,10/21,10; 1 20,11/21,11; 1 21,10/22,10; 1 21,11/22,11; 1 22,10/19,11; 1 24,10/11")]
    public void A_database_opens_whole(string tool, string totals, string findings)
    {
        var json = Bodkin("report", Release.File($"profiles/{tool}.bkdb"), "--format", "json").Output;

        var report = new ProfileReport(JsonElement.Parse(json));
        Assert.All(totals.Split(','), total =>
            Assert.Equal(total, $"{total.Split('=')[0]}={report.Total(total.Split('=')[0])}"));
        var found = (findings == "" ? [] : report.Findings())
            .Select(finding => $"{finding.Amount} {Lines(finding.First)}/{Lines(finding.Second)}");
        Assert.Equal(findings, string.Join("; ", found.Order(StringComparer.Ordinal)));
        ExpectAllOf($"profiles/{tool}.json", json);

        static string Lines(Step[] path) => string.Join(',', path.Select(step => step.Line).Where(line => line > 0));
    }

    [Fact]
    public void A_database_keeps_its_paths_and_its_source_and_can_be_merged()
    {
        File.Copy(Release.File("profiles/profile.bkdb"), Scratch["copy.bkdb"]);

        Bodkin("merge", "-o", "twice", Release.File("profiles/profile.bkdb"), "copy.bkdb").ExpectSuccess();

        Bodkin("report", "twice", "--format", "folded").ExpectOutput("_start 12\n_start;work 24\n");
        Assert.Contains(
            "19 | mov dword ptr [cell], 7 // The next store kills this one.",
            Bodkin("report", Release.File("profiles/deadspy.bkdb")).Output);
    }

    /// <summary>
    /// The record is of <c>cat digits letters | tail -c +6 >draft; mv draft joined; ln joined alias;
    /// truncate -s 12 alias; rm alias</c>, with ten bytes in each source.
    /// </summary>
    [Fact]
    public void Raw_provenance_opens_whole()
    {
        const string Folder = Release.Folder;
        var raw = Release.File("provenance/pipeline.rawprov");

        Bodkin("prov", "origins", "--raw", raw, $"{Folder}/joined")
            .ExpectOutput($"0\t5\tSEQ\t{Folder}/digits\t5\n5\t7\tSEQ\t{Folder}/letters\t0\n");
        Bodkin("prov", "uses", "--raw", raw, $"{Folder}/letters").ExpectOutput($"0\t7\tSEQ\t{Folder}/joined\t5\n");
        Assert.Subset(
            Bodkin("prov", "convert", "-minrange", "1", raw).OutputLines.ToHashSet(),
            File.ReadLines(Release.File("provenance/pipeline.ttl")).Where(line => line != "").ToHashSet());
    }

    [Theory]
    [InlineData("memtrace.zst")]
    [InlineData("memtrace.parquet")]
    public async Task One_reader_serves_for_a_released_trace_and_for_a_new_one(string name)
    {
        Access[] work =
        [
            new(0, Text + 0x18, Cell, 4, IsWrite: true), new(0, Text + 0x23, Cell, 4, IsWrite: true),
            new(0, Text + 0x2e, Cell, 4, IsWrite: false), new(0, Text + 0x35, Cell, 4, IsWrite: false),
            new(0, Text + 0x3f, ReturnAddress, 8, IsWrite: false),
        ];
        Access[] expected = [Call(Text + 0x5), .. work, Call(Text + 0xa), .. work];

        Bodkin("memtrace", "-o", name, "--", Program).ExpectSuccess();

        foreach (var path in (string[])[Release.File($"traces/{name}"), Scratch[name]])
        {
            Assert.Equal(
                expected, name == "memtrace.zst" ? Readers.BinaryTrace(path) : await Readers.ParquetTrace(path));
        }

        static Access Call(ulong ip) => new(0, ip, ReturnAddress, 8, IsWrite: true);
    }

    [Theory]
    [InlineData("inscount", """ "instructions":18 """)]
    [InlineData("proccount", """ "address":"0x500018","calls":2,"instructions":12 """)]
    [InlineData("opcodemix --only-image waste", """ "name":"IMUL","unpredicated":2 """)]
    [InlineData("edgcnt", """ "source":"0x50003f","target":"0x50000a","type":"r","count":1 """)]
    [InlineData("dcache", """ "load_hits":6,"load_misses":0,"store_hits":4,"store_misses":2 """)]
    public void A_new_JSON_report_has_all_that_the_released_one_has(string tool, string counted)
    {
        var (words, program) = (tool.Split(' '), Program);
        var stored = $"reports/{words[0]}.json";

        Bodkin([.. words, "-o", "new.json", "--", program]).ExpectSuccess();

        Assert.Contains(counted.Trim(), File.ReadAllText(Release.File(stored)));
        ExpectAllOf(stored, File.ReadAllText(Scratch["new.json"]).Replace(program, $"{Release.Folder}/waste"));
    }

    private static void ExpectAllOf(string stored, string json) =>
        ExpectAllOf(JsonNode.Parse(File.ReadAllText(Release.File(stored))), JsonNode.Parse(json), "$");

    /// <summary>An object may gain members. All else stays.</summary>
    private static void ExpectAllOf(JsonNode? released, JsonNode? today, string path)
    {
        switch (released, today)
        {
            case (JsonObject before, JsonObject now):
                Assert.All(before, member =>
                {
                    Assert.True(now.ContainsKey(member.Key), $"{path}.{member.Key} is gone.");
                    ExpectAllOf(member.Value, now[member.Key], $"{path}.{member.Key}");
                });
                break;
            case (JsonArray before, JsonArray now) when before.Count == now.Count:
                Assert.All(before, (item, index) => ExpectAllOf(item, now[index], $"{path}[{index}]"));
                break;
            default:
                Assert.True(JsonNode.DeepEquals(released, today), $"{path} was {released}, and is {today}.");
                break;
        }
    }
}
