using System.Text;
using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace Bodkin.Tests.Provenance;

/// <summary><c>bodkin prov</c> on stored files, with other people's readers as the judges.</summary>
public sealed class ConvertTests : ProvenanceTest
{
    private const string Program = "file:///opt/v1%3A2/merge", In = "file:///data/in%3A%20%22a%5Cb%22.txt";
    private const string Out = "file:///data/out.txt", Empty = "file:///data/empty.txt", Terminal = "file:///dev/pts/3";

    private static readonly string[] Relations =
    [
        $"{Program} used {Terminal}", $"{Program} used {In}", $"{Program} used {Out}",
        $"{Out} wasGeneratedBy {Program}", $"{Empty} wasGeneratedBy {Program}", $"{Terminal} wasGeneratedBy {Program}",
        $"{Out} wasDerivedFrom {In}", $"{Terminal} wasDerivedFrom {Out}",
        .. Ranges(Out, "2-4", In, "2-2"), .. Ranges(Out, "10-29", In, "100-119"),
        .. Ranges(Terminal, "0-3", Out, "12-15"),
    ];

    [Fact]
    public void Turtle_has_each_relation_once()
    {
        Convert("ttl", Sample("datatracker"), "-minrange", "3");
        var triples = Command("rapper", "-q", "-i", "turtle", "converted").Run().ExpectSuccess().OutputLines;
        var relations = triples.Select(line => Regex.Match(line, @"^<(.*)> <.*/prov#(\w+)> <(.*)> \.$"))
            .Where(match => match.Success).Select(match => match.Result("$1 $2 $3"));
        Assert.Equal(Relations.Order(), relations.Order());
        Assert.Contains($"""<{In}> <http://www.w3.org/2000/01/rdf-schema#label> "/data/in: \"a\\b\".txt" .""", triples);
        Assert.Single(triples, line => line.StartsWith($"<{Program}> ", StringComparison.Ordinal)
            && line.EndsWith("prov#Activity> .", StringComparison.Ordinal));
        Assert.Contains("#g:created", File.ReadLines(Scratch["converted"]));
    }

    [Fact]
    public void Json_has_the_same_relations()
    {
        Convert("json", Sample("datatracker"), "-minrange", "3");
        Assert.Equal(Relations.Order(), ReadJson().Order());
    }

    [Fact]
    public void Dsl_has_edges_from_outputs_to_their_sources()
    {
        var lines = Convert("dsl", Sample("datatracker"), "-minrange", "20");
        var vertices = lines.Select(line => Regex.Match(line, @"^type:\w+ id:(\d{18}) \w+:(.*?)(?<!\\) "))
            .Where(match => match.Success).ToDictionary(match => match.Groups[1].Value, match => match.Groups[2].Value);
        var named = lines.Select(line => Regex.Replace(line, @"\d{18}", id => vertices[id.Value])).ToArray();
        const string Source = @"""/data/in:\ \x22a\x5cb\x22.txt""", Output = "\"/data/out.txt\"";
        Assert.Contains("type:Process id:\"/opt/v1:2/merge\" program:\"/opt/v1:2/merge\" pid:4242", named);
        Assert.Contains($"type:Artifact id:{Output}[10,29] file:{Output}[10,29] memberof:{Output}", named);
        Assert.Contains($"type:WasDerivedFrom from:{Output} to:{Source}", named);
        Assert.Contains($"type:WasDerivedFrom from:{Output}[10,29] to:{Source}[100,119]", named);
        Assert.Equal(3 + 3 + 3, lines.Length - vertices.Count);
    }

    [Fact]
    public void Graphviz_draws_names_as_text()
    {
        Write("raw", "x:1:/bin/p\no:ufd1:/a\"]; evil [label=\"\\N&lt;<b>\nu:/bin/p:/a\"]; evil [label=\"\\N&lt;<b>\n");
        Convert("dot", "raw");
        var picture = XDocument.Parse(Command("dot", "-Tsvg", "converted").Run().ExpectSuccess().Output);
        Assert.Equal(
            ["/bin/p", "pid 1", "/a\"]; evil [label=\"\\x5cN&lt;<b>", "used"],
            picture.Descendants().Where(part => part.Name.LocalName == "text").Select(part => part.Value));
    }

    [Fact]
    public void A_pipeline_converts_with_a_process_for_each_step()
    {
        Write("in", "text\n");
        TrackScript("cat in | cat > draft; mv draft out");
        Convert("ttl", "rawprov.out", "-minrange", "1");
        Command("rapper", "-c", "-i", "turtle", "converted").Run().ExpectSuccess();
        Convert("json", "rawprov.out");
        var relations = ReadJson().Select(line => line.Replace($"file://{Scratch.Folder}/", "")).ToArray();
        var pipe = Assert.Single(relations, line => line.EndsWith(" wasDerivedFrom in", StringComparison.Ordinal));
        Assert.Contains($"draft wasDerivedFrom {pipe.Split(' ')[0]}", relations);
        Assert.Contains("out wasDerivedFrom draft", relations);
        Assert.Equal(2, relations.Count(line => Regex.IsMatch(line, @"/cat\S* wasInformedBy \S+sh\b")));
    }

    [Fact]
    public void DataTrackers_own_file_can_be_queried()
    {
        const string Source = @"/data/in: ""a\x5cb"".txt";
        Assert.Equal(
            [$"0 2 SEQ {Source} 0", $"2 3 REP {Source} 2", $"5 1 NONE {Source} 3", $"10 20 SEQ {Source} 100"],
            Rows("origins", "--raw", Sample("datatracker"), "/data/out.txt"));
        Assert.Equal([$"0 4 SEQ {Source} 102"], Rows("origins", "--raw", Sample("datatracker"), "/dev/pts/3"));

        Write("rawprov.out", "x:1:/p\no:ufd1:/a\nu:/p:/a\no:ufd2:/a\ng:t:/p:/a\nw:SEQ:ufd2:0:ufd1:5:5\n");
        Assert.Equal(["0 5 SEQ /a 5"], Rows("origins", "/a"));
    }

    [Fact]
    public void A_file_of_version_1_still_opens()
    {
        const string Source = @"/data/in\x0a\xff:.txt";
        string[] expected =
        [
            $"0 2 SEQ {Source} 500", $"4 6 SEQ {Source} 504", $"10 2 MIX {Source} 7 3", $"12 4 SEQ {Source} 500",
            $"16 2 SEQ {Source} 500", $"20 5 SEQ {Source} 40",
        ];
        Assert.Equal(expected, Rows("origins", "--compact", "--raw", Sample("version1"), "/data/out"));
        Assert.Equal(["0 6 SEQ /data/old 0"], Rows("origins", "--raw", Sample("version1"), "/data/done/draft"));
        Convert("ttl", Sample("version1"), "-minrange", "1");
        Command("rapper", "-c", "-i", "turtle", "converted").Run().ExpectSuccess();
    }

    [Theory]
    [InlineData("utf-8", "\r\n")]
    [InlineData("utf-8", "\r")]
    [InlineData("utf-16", "\r\n\r\n")]
    [InlineData("utf-16BE", " \n")]
    public void A_file_that_an_editor_has_saved_gives_the_same(string encoding, string lineEnd)
    {
        var text = File.ReadAllText(Sample("version1")).TrimEnd().Replace("\n", lineEnd);
        File.WriteAllText(Scratch["saved"], text, Encoding.GetEncoding(encoding));
        Assert.Equal(Convert("ttl", Sample("version1")), Convert("ttl", "saved"));
    }

    [Theory]
    [InlineData("x:1:/p\r\n\r\nq:what", "line 3: expected a record")]
    [InlineData("x:1:/p\no:ufd1:/a\nw:SEQ:ufd1:0:ufd7:0:4", "line 3: ufd7 has not been opened")]
    [InlineData("x:1:/p\no:ufd1:/a\nw:SEQ:ufd1:0:ufd1:0", "line 3: a length is missing")]
    [InlineData("x:1:/p\no:ufd1:/a\nw:SEQ:ufd1:-1:ufd1:0:1", "line 3: expected an offset, not '-1'")]
    [InlineData("x:1:/p\n#bodkin:1\n#unlink:/a\\b", "line 3: a backslash")]
    [InlineData("x:1:/p\n#bodkin:2\n", "line 2: version 2 .* newer")]
    public void A_bad_line_is_named(string text, string message)
    {
        Write("rawprov.out", text);
        Bodkin("prov", "convert", "rawprov.out").ExpectError(Product.OwnFailure, message).ExpectOutput("");
        Bodkin("prov", "origins", "/a").ExpectError(Product.OwnFailure, $"rawprov.out, {message}");
    }

    [Fact]
    public void A_long_conversion_shows_its_progress_on_a_terminal_only()
    {
        var writes = Enumerable.Range(0, 100_000).Select(offset => $"w:SEQ:ufd2:{2 * offset}:ufd1:{4 * offset}:2");
        File.WriteAllLines(Scratch["raw"], ["x:1:/bin/app", "o:ufd1:/in", "o:ufd2:/out", .. writes]);
        var convert = Command(Product.Bodkin, "prov", "convert", "raw", "-o", "graph.json");

        Assert.Matches(@"\Abodkin: read 100000 records\r +\r\z", convert.InTerminal().Run().ExpectSuccess().Output);
        convert.Run().ExpectOutput("").ExpectErrorMatch(@"\A\z");
        Assert.StartsWith("{", File.ReadAllText(Scratch["graph.json"]), StringComparison.Ordinal);
    }

    [Theory]
    [InlineData("", Product.UsageError, "needs a command")]
    [InlineData("orgins out", Product.UsageError, "Did you mean 'origins'")]
    [InlineData("origins", Product.UsageError, "name one file")]
    [InlineData("convert --format xml", Product.UsageError, @"ttl\|json")]
    [InlineData("convert -minrange x", Product.UsageError, "whole number")]
    [InlineData("convert .", Product.OwnFailure, "folder")]
    [InlineData("uses out", Product.OwnFailure, "cannot read rawprov.out")]
    [InlineData("origins --raw /dev/null out", Product.OwnFailure, "no record of out")]
    public void A_mistake_is_explained(string words, int status, string message) =>
        Bodkin(["prov", .. words.Split(' ', StringSplitOptions.RemoveEmptyEntries)]).ExpectError(status, message);

    private static string[] Ranges(string output, string bytes, string source, string sourceBytes) =>
    [
        $"{output} hadMember {output}#{bytes}",
        $"{source} hadMember {source}#{sourceBytes}",
        $"{output}#{bytes} wasDerivedFrom {source}#{sourceBytes}",
    ];

    // It works as a filter.
    private string[] Convert(string format, string input, params string[] options)
    {
        var command = Command([Product.Bodkin, "prov", "convert", "--format", format, .. options]);
        var outcome = (command with { InputFile = Scratch[input] }).Run().ExpectSuccess();
        File.WriteAllBytes(Scratch["converted"], outcome.OutputBytes);
        return outcome.OutputLines;
    }

    private string[] ReadJson() => Command("/usr/bin/python3", "-c", """
        from prov.model import ProvDocument, ProvRelation, PROV_N_MAP
        for relation in ProvDocument.deserialize("converted", format="json").get_records(ProvRelation):
            print(relation.args[0].uri, PROV_N_MAP[relation.get_type()], relation.args[1].uri)
        """).Run().ExpectSuccess().OutputLines;
}
