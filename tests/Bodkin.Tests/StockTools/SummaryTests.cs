using System.Text.Json;

namespace Bodkin.Tests.StockTools;

/// <summary>The tools that count, on programs whose counts follow from how they are written.</summary>
public sealed class SummaryTests : StockToolTest
{
    private const int InstructionsOfCalls = 134;

    [Fact]
    public void Inscount_writes_JSON() =>
        Assert.Equal(InstructionsOfCalls, Json("inscount", Calls).GetProperty("instructions").GetInt32());

    [Theory]
    [InlineData("--only-routine leaf", 30)]
    [InlineData("--only-routine tail", 10)]
    [InlineData("--only-routine last", 10)]
    [InlineData("--only-routine l*", 40)]
    [InlineData("--only-routine leaf --only-routine outer", 70)]
    [InlineData("--only-routine unused", 0)]
    [InlineData("--only-image calls", InstructionsOfCalls)]
    [InlineData("--only-image libc*", 0)]
    [InlineData("--skip 130", 4)]
    [InlineData("--skip 1000", 0)]
    [InlineData("--skip 100 --length 1000", 34)]
    [InlineData("--skip 6 --length 13 --only-routine leaf", 3)]
    public void The_common_options_narrow_a_count(string options, int count) =>
        Assert.Equal(count, Product.ReadCount(Run($"inscount {options}", Calls)));

    [Fact]
    public void Proccount_lists_the_routines_that_ran_from_last_to_first()
    {
        var at = Symbols(Calls);
        (string Name, int Calls, int Instructions)[] expected =
            [("last", 10, 10), ("tail", 10, 10), ("leaf", 10, 30), ("outer", 10, 40), ("_start", 1, 44)];

        Assert.Equal(
            [
                "              Procedure           Image            Address        Calls Instructions",
                .. expected.Select(row =>
                    $"{row.Name,23} {"calls",15} {at[row.Name],18:x} {row.Calls,12} {row.Instructions,12}"),
            ],
            Lines("proccount", Calls));
        Assert.Equal(
            expected.Select(row => $"{row.Name} 0x{at[row.Name]:x} {row.Calls} {row.Instructions}"),
            Rows(Json("proccount", Calls), "routines", "name", "address", "calls", "instructions"));
    }

    [Fact]
    public void Opcodemix_counts_opcodes_and_uses_of_memory()
    {
        string[] executed =
        [
            "CALL 20 0", "CMOVE 0 10", "DEC 10 0", "INC 10 0", "JMP 10 0", "JNE 10 0", "LEA 20 0", "MOV 12 0",
            "NOP 10 0", "RET 20 0", "SYSCALL 1 0", "XOR 1 0", "*total 124 10", "*stack-read 20 0", "*stack-write 20 0",
            "*iprel-read 10 0", "*iprel-write 10 0", "*mem-read-8 30 0", "*mem-write-8 30 0",
        ];

        var lines = Before("# $eof", Lines("opcodemix --only-image calls", Calls));
        var json = Json("opcodemix --only-image calls", Calls);

        Assert.Equal(executed, Section(lines.SkipWhile(line => line != "# $dynamic-counts")));
        Assert.Equal(executed, Rows(json, "dynamic", "name", "unpredicated", "predicated"));
        var inImage = Section(lines.SkipWhile(line => line != "# $static-counts").TakeWhile(line => line != ""));
        Assert.Contains("UD2 1 0", inImage);
        Assert.Contains("*total 17 1", inImage);
        Assert.Equal(inImage, Rows(json, "static", "name", "unpredicated", "predicated"));

        static string[] Section(IEnumerable<string> lines) =>
            [.. lines.Where(line => line[0] != '#').Select(line => string.Join(' ', Words(line)[1..]))];
    }

    [Fact]
    public void Edgcnt_has_each_kind_of_edge()
    {
        var at = Symbols(Calls);
        var (start, outer, leaf, tail, last) = (at["_start"], at["outer"], at["leaf"], at["tail"], at["last"]);
        string[] expected =
        [
            Edge(start + 7, outer, 'C', 10, size: 5),
            Edge(start + 14, start + 5, 'B', 9, size: 2),
            Edge(outer - 2, ulong.MaxValue, 's', 1, size: 2),
            Edge(outer + 7, leaf, 'c', 10, size: 2),
            Edge(leaf - 2, tail, 'b', 10, size: 2),
            Edge(tail - 1, outer + 9, 'r', 10, size: 1),
            Edge(last, start + 12, 'r', 10, size: 1),
        ];

        var data = Lines("edgcnt", Calls)
            .SkipWhile(line => line != "DATA:START").Skip(1).TakeWhile(line => line != "DATA:END");

        Assert.Equal(expected, data.Select(line => string.Join(' ', Words(line))));
        Assert.Equal(expected, Rows(Json("edgcnt", Calls), "edges", "source", "target", "type", "count", "next"));

        static string Edge(ulong source, ulong target, char type, int count, ulong size) =>
            $"0x{source:x} 0x{target:x} {type} {count} 0x{source + size:x}";
    }

    [Theory]
    [InlineData("", 512, 4096)]
    [InlineData("--line-size 64", 256, 2048)]
    [InlineData("--size 128 --ways 8", 512, 2048)]
    [InlineData("--size 12 --ways 3", 1024, 4096)]
    [InlineData("--line-size 4", 2048, 16384)]
    public void Dcache_misses_once_a_line_when_the_data_fits_and_on_each_pass_when_not(
        string options, int loadMisses, int storeMisses)
    {
        var report = Json($"dcache {options}", Compiler.Build("tools/strides.S"));

        Assert.Equal(
            [4096 - loadMisses, loadMisses, 16384 - storeMisses, storeMisses],
            Words("load_hits load_misses store_hits store_misses").Select(name => report.GetProperty(name).GetInt32()));
    }

    [Fact]
    public void Dcache_writes_the_layout_of_Pin()
    {
        var lines = Lines("dcache", Compiler.Build("tools/strides.S"));

        Assert.Contains("# Load-Hits:                 3584   87.50%", lines);
        Assert.Contains("# Store-Misses:              4096   25.00%", lines);
        Assert.Contains("# Total-Accesses:           20480  100.00%", lines);
    }

    [Fact]
    public void Bbv_has_intervals_of_exact_length_and_ids_that_keep_their_meaning()
    {
        // A round is 13 instructions long, so all the intervals between the first and the last are alike.
        var lines = Lines("bbv --interval 26", Calls);

        Assert.All(lines, line => Assert.Matches(@"^T:[1-9]\d*:[1-9]\d*( :[1-9]\d*:[1-9]\d*)*$", line));
        Assert.Equal(
            [26, 26, 26, 26, 26, 4], lines.Select(line => Words(line).Sum(pair => Number(pair.Split(':')[2]))));
        Assert.Single(lines[1..^1].Distinct());
        Assert.Equal([4, 4, 4, 4, 4, 6], Words(lines[1]).Select(pair => Number(pair.Split(':')[2])).Order());
    }

    [Theory]
    [InlineData("dcache --size 0")]
    [InlineData("dcache --size 24")]
    [InlineData("dcache --size 99999999")]
    [InlineData("dcache --line-size 48")]
    [InlineData("dcache --ways 0")]
    [InlineData("dcache --ways 4096")]
    [InlineData("bbv --interval 0")]
    [InlineData("champsim --thread -1")]
    [InlineData("coverage --format json")]
    public void An_impossible_option_is_a_usage_error(string tool) =>
        Under(tool, Calls).Run().ExpectError(Product.UsageError, Words(tool)[1]);

    [Fact]
    public void Names_that_the_program_chose_cannot_break_a_report()
    {
        const string Name = "a b,\n\"c\\(#é";
        var program = Scratch["p, \nq"];
        Command("objcopy", "--redefine-sym", $"leaf={Name}", Calls, program).Run().ExpectSuccess();

        Assert.Contains($"{Name} {program}", Rows(Json("proccount", program), "routines", "name", "image"));
        Assert.Equal([5, 5, 5, 5, 5, 5], Lines("proccount", program).Select(line => Words(line).Length));
        Assert.Equal("a b,\\x0a\"c\\x5c\\x28\\x23é", Lines("calltrace", program)[1]);
        Assert.Equal($"Loading {Scratch["p, \\x0aq"]}, Image id = 1", Lines("imageload", program)[0]);
        Assert.Equal(Scratch["p\\x2c \\x0aq"], Readers.Drcov(Run("coverage --format drcov", program))[0].Module);
    }

    private static IEnumerable<string> Rows(JsonElement report, string array, params string[] members) =>
        report.GetProperty(array).EnumerateArray()
            .Select(row => string.Join(' ', members.Select(member => row.GetProperty(member))));
}
