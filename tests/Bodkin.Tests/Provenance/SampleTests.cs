namespace Bodkin.Tests.Provenance;

/// <summary>DataTracker's four samples give the records that DataTracker would.</summary>
public sealed class SampleTests : ProvenanceTest
{
    [Fact]
    public void Tricky_uses_its_input_but_derives_nothing_from_it()
    {
        Write("in", "a line that is longer than the one which is written\n");
        var program = Compiler.Build("provenance/tricky.c");
        var outcome = Track(program, "in", "out").ExpectSuccess();
        var stdout = Records[1]["o:ufd1:".Length..];
        string[] expected =
        [
            $"x:{outcome.ProcessId}:{program}", $"o:ufd1:{stdout}", $"g:u:{program}:{stdout}",
            "o:ufd2:in", $"u:{program}:in", "o:ufd3:out", $"g:c:{program}:out", "c:ufd2", "c:ufd3", "c:ufd1",
        ];
        Assert.Equal(expected, Records);
        Assert.Empty(Rows("origins", "out"));

        Track(program, "in", "out").ExpectSuccess();
        Assert.Contains($"#g:truncated\ng:t:{program}:{Scratch["out"]}\n", File.ReadAllText(Scratch["rawprov.out"]));
    }

    [Fact]
    public void Upcase_derives_each_output_from_its_own_input_with_a_run_for_each_flush()
    {
        Write("a", string.Concat(Enumerable.Repeat("Mixed case, 12.\n", 300)));
        Write("b", "short\n");
        Track(Compiler.Build("provenance/upcase.c"), "a", "b").ExpectSuccess();
        Assert.Equal(
            ["w:SEQ:ufd3:0:ufd2:0:4096", "w:SEQ:ufd3:4096:ufd2:4096:704", "w:SEQ:ufd5:0:ufd4:0:6"], Writes());
        Assert.Equal(["0 4800 SEQ a 0"], Rows("origins", "a.up"));
        Assert.Equal(["0 6 SEQ b.up 0"], Rows("uses", "b"));
    }

    [Fact]
    public void Sgrep_derives_its_output_from_the_lines_that_match()
    {
        Write("a", "no\nA Needle\nNEEDLES\nno\nneedle\n");
        Write("b", "nothing here\n");
        var program = Compiler.Build("provenance/sgrep.c");
        Track(program, "needle", "a", "b").ExpectOutput("A Needle\nNEEDLES\nneedle\n");
        Assert.Equal(["w:SEQ:ufd1:0:ufd2:3:17", "w:SEQ:ufd1:17:ufd2:23:7"], Writes());
        Assert.Contains($"u:{program}:b", Records);
    }

    [Fact]
    public void Ccombine_derives_each_byte_from_neither_one_or_both()
    {
        Write("a", "az\nb Xqc");
        Write("b", "bak\nkkq!!");
        Track(Compiler.Build("provenance/ccombine.c"), "a", "b", "out").ExpectSuccess();
        Assert.Equal("bz\n\n ~q~", File.ReadAllText(Scratch["out"]));
        Assert.Equal(
            ["w:NONE:ufd4:0:ufd3:0:1", "w:NONE:ufd4:1:ufd2:1:1", "w:NONE:ufd4:1:ufd3:1:1", "w:NONE:ufd4:6:ufd3:6:1"],
            Writes());
        Assert.Equal(["b@0", "a@1 b@1", "", "", "", "", "b@6", ""], Origins("out"));
    }

    [Fact]
    public void A_checksum_has_a_short_record_and_every_byte_as_an_origin()
    {
        Write("in", new string('x', 5000));
        Track(Compiler.Build("provenance/checksum.c"), "in", "out").ExpectSuccess();
        Assert.Equal(["w:REP:ufd3:0:ufd2:0:3"], Writes());
        Assert.Equal(Enumerable.Range(0, 5000).Select(at => $"0 3 REP in {at}"), Rows("origins", "out"));
        Assert.Equal(["0 3 MIX in 0 5000"], Rows("origins", "--compact", "out"));
    }

    private IEnumerable<string> Writes() => Records.Where(line => line[0] == 'w');
}
