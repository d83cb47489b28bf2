using System.Text.Json;
using System.Text.RegularExpressions;

namespace Bodkin.Tests.Profiles;

/// <summary>Each export is read by the program that it is for.</summary>
public sealed class ExportTests : ScratchTest
{
    /// <summary>A name in the stored database, which would act as markup or a separator in each format.</summary>
    internal const string Hostile = "</script><img src=x onerror=alert(1)>\";\\N&amp;\nfn=(1) é";

    private const string Escaped = """</script><img src=x onerror=alert(1)>";\x5cN&amp;\x0afn=(1) é""";

    private static string Stored => Repository.Program("profiles/version-1.bkdb");

    [Fact]
    public void Callgrind_annotate_finds_the_own_and_inclusive_costs_and_the_calls()
    {
        Export("callgrind");
        var own = Annotate("--tree=caller");
        Assert.Matches(@"\n *321 .*PROGRAM TOTALS", own);
        Assert.Matches(@"< .*:_start \(1x\).*\n.*< .*:outer \(10x\).*\n *22 .*\* .*:leaf", Sorted(own, "leaf"));
        Assert.Matches(@"\n *80 [^\n]*:outer", Annotate("--inclusive=yes"));
        Assert.Matches(@"\n *203 [^\n]*:recurse", Annotate("--inclusive=yes"));

        static string Sorted(string report, string function) => string.Join('\n', report.Split("\n\n")
            .Single(part => Regex.IsMatch(part, $@"\* .*:{function}")).Split('\n')
            .OrderBy(line => line.Contains('*') ? "~" : line.Split(':')[^1], StringComparer.Ordinal));
    }

    [Fact]
    public void Pprof_finds_the_own_and_inclusive_costs_and_the_lines()
    {
        Export("pprof");
        var top = Pprof("-top");
        Assert.Contains("100% of 321 total", top);
        Assert.Matches(@"\n +60 +\S+ +\S+ +80 +\S+ +outer\n", top);
        Assert.Matches(@"\n +203 +\S+ +\S+ +203 +\S+ +recurse\n", top);
        Assert.Matches(@"\n +11 +\S+ +\S+ +11 +\S+ +leaf\n", Pprof("-top", "-sample_index=calls"));
        Assert.Matches(@"\n +22 +22 +\d+:nop; ret\n", Pprof("-list=leaf"));
    }

    [Fact]
    public void Folded_stacks_are_bare_names()
    {
        Export("folded", "--max-recursion", "0");
        Assert.Equal(
            ["_start 36", "_start;leaf 2", "_start;outer 60", "_start;outer;leaf 20", "_start;recurse 203"],
            File.ReadAllLines(Scratch["export"]).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void Chrome_slices_nest_and_last_as_long_as_their_costs()
    {
        Export("chrome");
        var slices = JsonElement.Parse(File.ReadAllText(Scratch["export"])).GetProperty("traceEvents").EnumerateArray()
            .Where(slice => slice.GetProperty("ph").ValueEquals("X"));
        var open = new Stack<(string Path, long End)>([("", long.MaxValue)]);
        Dictionary<string, long> lengths = [];
        foreach (var slice in slices)
        {
            var (start, length) = (slice.GetProperty("ts").GetInt64(), slice.GetProperty("dur").GetInt64());
            while (open.Peek().End <= start)
            {
                open.Pop();
            }

            Assert.InRange(start + length, start, open.Peek().End);
            open.Push(($"{open.Peek().Path}/{slice.GetProperty("name")}", start + length));
            lengths.Add(open.Peek().Path, length);
        }

        Assert.Equal((321, 20, 2), (lengths["/_start"], lengths["/_start/outer/leaf"], lengths["/_start/leaf"]));
    }

    [Theory]
    [InlineData("deadspy")]
    [InlineData("datacentric")]
    public void The_findings_of_a_real_program_can_be_exported(string tool)
    {
        Bodkin(tool, "--save", "db", "--", "ls", "/usr").ExpectSuccess();
        var total = Report("db", "folded").Split('\n', StringSplitOptions.RemoveEmptyEntries)
            .Sum(line => long.Parse(line.AsSpan(line.LastIndexOf(' ')), provider: null));
        Assert.InRange(total, 100, long.MaxValue);
        Report("db", "callgrind");
        Assert.Matches($@"\n *{total} .*PROGRAM TOTALS", Annotate().Replace(",", ""));
        Report("db", "pprof");
        Assert.Matches($@"of {total}B? total", Pprof("-top", "-unit=B"));
        Report("db", "dot");
        Assert.Contains(Drawn(), text => text.StartsWith($"{total} ", StringComparison.Ordinal));
    }

    [Fact]
    public void A_name_from_the_program_stays_text_in_every_format()
    {
        Assert.Contains($":{Escaped}:", Report(Stored, "text"));
        Assert.Contains($"\nmain;fill;{Escaped.Replace(";", @"\x3b")} 95\n", Report(Stored, "folded"));
        Assert.Equal(Hostile, ProfileJson.Function(new ProfileJson(Report(Stored, "json")).Findings.Last(), "second"));
        Assert.Equal(Hostile, $"{new ProfileJson(Report(Stored, "chrome"))["traceEvents"][4].GetProperty("name")}");
        Report(Stored, "callgrind");
        Assert.Matches($@"\n +95 .*:{Regex.Escape(Escaped)} \[/work/app\]\n", Annotate());
        Report(Stored, "pprof");
        Assert.Contains($" 95   {Escaped}\n", Pprof("-traces"));
        Report(Stored, "dot");
        Assert.Superset(new HashSet<string> { Escaped, "main", "300 dead bytes", "<signal 10>" }, Drawn());
    }

    /// <summary>Profiles 321 instructions, in which leaf has two callers and recurse calls itself.</summary>
    private void Export(string format, params string[] options)
    {
        var listing = new Listing();
        (string Name, string Body)[] functions =
        [
            ("_start", "mov ebx, 10; 1: call outer; dec ebx; jnz 1b; call leaf; mov ecx, 51; call recurse\n"
                + "mov eax, 60; syscall"),
            ("outer", "nop; nop; call leaf; nop; nop; ret"),
            ("leaf", "nop; ret"),
            ("recurse", "dec ecx; jz 1f; call recurse; 1: ret"),
        ];
        foreach (var (name, body) in functions)
        {
            listing.Begin(name);
            listing.Add(body);
            listing.End(name);
        }

        listing.Build(Scratch).Behind([Product.Bodkin, "profile", "--format", format, "-o", "export", .. options, "--"])
            .Run().ExpectSuccess();
    }

    private string Report(string database, string format)
    {
        Bodkin("report", database, "--format", format, "-o", "export").ExpectSuccess();
        return File.ReadAllText(Scratch["export"]);
    }

    private string Annotate(params string[] options) =>
        Quietly(["callgrind_annotate", "--auto=no", "--threshold=100", .. options, "export"]);

    private string Pprof(params string[] options) => Quietly(["go", "tool", "pprof", .. options, "export"]);

    /// <summary>The lines of text in the picture that Graphviz draws.</summary>
    private HashSet<string> Drawn() => [.. Regex.Matches(Quietly("dot", "-Tsvg", "export"), "<text[^>]*>(.*)</text>")
        .Select(text => System.Net.WebUtility.HtmlDecode(text.Groups[1].Value))];

    private string Quietly(params string[] words)
    {
        var outcome = Command(words).Run().ExpectSuccess();
        return outcome.Expect(outcome.Error == "", "no warning").Output;
    }
}
