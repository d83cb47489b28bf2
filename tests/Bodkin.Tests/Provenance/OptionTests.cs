namespace Bodkin.Tests.Provenance;

/// <summary>What <c>dtracker</c> watches, and the file that it writes.</summary>
public sealed class OptionTests : ProvenanceTest
{
    public OptionTests()
    {
        Write("a.txt", "0123456789");
        Write("b.csv", "abcde");
    }

    [Theory]
    [InlineData("", "0 5 SEQ b.csv 0", "")]
    [InlineData("-stdin 1", "0 5 SEQ b.csv 0|5 7 SEQ a.txt 3", "")]
    [InlineData("-stdout 0 -stderr 1", null, "0 5 SEQ b.csv 0")]
    public void The_standard_streams_are_the_users_in_every_process(string options, string? output, string errors)
    {
        Command([Product.Bodkin, "dtracker", .. Words(options), "--", "sh", "-c", "cat b.csv -; cat b.csv >&2"])
            .InShell("{ head -c3 >/dev/null; \"$@\"; } <a.txt >out 2>err").Run().ExpectSuccess();
        Assert.Equal(output ?? "", AllRows("out"));
        Assert.Equal(errors, AllRows("err"));
        Assert.Equal(options == "-stdin 1" ? "o:ufd1:a.txt" : output is null ? "o:ufd1:err" : "o:ufd1:out", Records[1]);
    }

    [Fact]
    public void A_pipe_from_outside_is_a_source_and_one_to_outside_a_use()
    {
        Command(Product.Bodkin, "dtracker", "-stdin", "1", "--", "sh", "-c", "tail -c 4 > out; cat a.txt")
            .InShell("echo abcdefgh | \"$@\" | cat").Run().ExpectOutput("0123456789");
        Assert.Matches(@"^0 4 SEQ pipe:\[\d+\] 5$", Assert.Single(Rows("origins", "out")));
        Assert.Matches(@"^0 10 SEQ pipe:\[\d+\] 0$", Assert.Single(Rows("uses", "a.txt")));
    }

    [Theory]
    [InlineData("", "0 10 SEQ a.txt 0|10 5 SEQ b.csv 0")]
    [InlineData("--watch *.csv", "10 5 SEQ b.csv 0")]
    [InlineData("--watch ./a.* --watch /etc/pass?d", "0 10 SEQ a.txt 0|15 4 SEQ /etc/passwd 0")]
    [InlineData("--ignore */b.csv", "0 10 SEQ a.txt 0")]
    public void Globs_choose_the_sources_but_do_not_break_the_trail(string options, string rows)
    {
        TrackScript("cat a.txt b.csv /etc/passwd > between; head -c 19 between > out", Words(options));
        Assert.Equal(rows, AllRows("out"));
    }

    [Theory]
    [InlineData("-follow_execv -t dtracker -o raw", 2)]
    [InlineData("-t dtracker -o raw", 2)]
    [InlineData("-follow_execv 0 -t dtracker -o raw", 1)]
    [InlineData("dtracker --no-follow-exec -o raw", 1)]
    public void Exec_is_followed_unless_that_is_turned_off(string command, int programs)
    {
        Bodkin([.. Words(command), "--", "env", "cat", "a.txt"]).ExpectSuccess().ExpectOutput("0123456789");
        Assert.Equal(["raw"], Scratch.Files("raw*"));
        Assert.Equal(programs, File.ReadLines(Scratch["raw"]).Count(line => line[0] == 'x'));
    }

    [Fact]
    public void A_tree_of_processes_makes_one_file_with_each_ufd_opened_and_closed_once()
    {
        TrackScript("for i in 1 2 3 4; do (cd /; cat \"$OLDPWD/a.txt\") | cat > out$i & done; wait");
        Assert.Equal(["rawprov.out"], Scratch.Files("raw*"));
        string[] Ufds(char type) =>
            [.. Records.Where(line => line[0] == type).Select(line => line.Split(':')[1]).Order()];
        Assert.Equal(Enumerable.Range(1, Ufds('o').Length).Select(number => $"ufd{number}").Order(), Ufds('o'));
        Assert.Equal(Ufds('o'), Ufds('c'));
        Assert.Equal(Enumerable.Range(1, 4).Select(i => $"0 10 SEQ out{i} 0"), Rows("uses", "a.txt"));
    }

    [Fact]
    public void Odd_paths_survive()
    {
        const string Name = "$'c:o\\nl\\t\\\\n\\xff'";
        Command(Product.Bodkin)
            .InShell($"cp /bin/cat {Name}; mv a.txt {Name}.in; \"$1\" dtracker -- ./{Name} {Name}.in > {Name}.out")
            .Run().ExpectSuccess();
        const string Escaped = @"c:o\x0al\x09\x5cn\xff";
        Command(Product.Bodkin).InShell($"\"$1\" prov origins {Name}.out").Run()
            .ExpectOutput($"0\t10\tSEQ\t{Scratch[Escaped]}.in\t0\n");
        var uri = $"file://{Scratch.Folder}/c%3Ao%0Al%09%5Cn%FF";
        Assert.Contains($"<{uri}> prov:used <{uri}.in> .", Bodkin("prov", "convert", "rawprov.out").OutputLines);
    }

    [Fact]
    public void What_a_file_held_before_is_its_own_first_source()
    {
        TrackScript("cat a.txt >> b.csv; echo new > between; cat b.csv >> between; cat between > out; rm between");
        Assert.Equal("5 10 SEQ a.txt 0", AllRows("b.csv"));
        Assert.Equal("4 5 SEQ b.csv 0|9 10 SEQ a.txt 0", AllRows("out"));
        Assert.Equal(["0 10 SEQ b.csv 5", "0 10 SEQ out 9"], Rows("uses", "a.txt"));
        Assert.Equal(["0 19 SEQ out 0"], Rows("uses", "between"));
    }

    [Fact]
    public void Two_runs_are_joined_by_their_paths()
    {
        TrackScript("tail -c 4 a.txt > between", "-o", "first");
        TrackScript("cat b.csv between > out", "-o", "second");
        Assert.Equal(["0 5 SEQ b.csv 0", "5 4 SEQ a.txt 6"], Rows("origins", "--raw", "first", "--raw=second", "out"));
    }

    [Fact]
    public void A_program_that_reads_the_report_comes_to_its_end() =>
        TrackScript("dd if=rawprov.out of=/dev/null bs=16 status=none", "--ignore", "/dev/*");

    [Fact]
    public void A_switch_takes_0_or_1() =>
        Bodkin("dtracker", "-stdin", "2", "--", "true").ExpectError(Product.UsageError, "-stdin takes 0 or 1");

    private static string[] Words(string text) => text.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    private string AllRows(string file) =>
        Records.Any(line => line.EndsWith($":{file}", StringComparison.Ordinal))
            ? string.Join('|', Rows("origins", file))
            : "";
}
