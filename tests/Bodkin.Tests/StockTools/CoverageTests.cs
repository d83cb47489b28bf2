using System.Text.Json;

namespace Bodkin.Tests.StockTools;

public sealed class CoverageTests : StockToolTest
{
    private static readonly string Source = Repository.Program("tools/lines.c");

    private static string Program => Compiler.Build("tools/lines.c", "-O0", "-g");

    [Fact]
    public void Lines_and_functions_count_as_in_gcov()
    {
        Command("gcc", "--coverage", "-o", "lines", Source).Run().ExpectSuccess();
        Command("./lines").Run().ExpectSuccess();
        var json = Command("gcov", "--json-format", "--stdout", "lines.gcda").Run().ExpectSuccess().Output;
        var gcov = JsonElement.Parse(json).GetProperty("files")[0];
        var functions = gcov.GetProperty("functions").EnumerateArray().ToList();

        var record = Lines("coverage", Program)
            .SkipWhile(line => line != $"SF:{Source}").TakeWhile(line => line != "end_of_record").ToList();

        // gcov puts a function's first code on the line of its name, and the line table on that of its brace.
        var names = functions.Select(function => function.GetProperty("start_line").GetInt32()).ToHashSet();
        var expected = gcov.GetProperty("lines").EnumerateArray()
            .Select(line => (Number: line.GetProperty("line_number").GetInt32(), Count: line.GetProperty("count")))
            .Select(line => $"DA:{line.Number + (names.Contains(line.Number) ? 1 : 0)},{line.Count}");
        var closingBraces = functions.Select(function =>
            $"DA:{function.GetProperty("end_line")},{function.GetProperty("execution_count")}");
        Assert.Equal(expected.Concat(closingBraces).Order(), Starting("DA:").Order());
        Assert.Equal(
            functions.Select(function =>
                $"FNDA:{function.GetProperty("execution_count")},{function.GetProperty("name")}").Order(),
            Starting("FNDA:").Order());
        Assert.Equal(
            ["FNF:3", "FNH:2", "LF:22", "LH:17"],
            record.Where(line => line.Split(':')[0] is "FNF" or "FNH" or "LF" or "LH"));

        IEnumerable<string> Starting(string prefix) =>
            record.Where(line => line.StartsWith(prefix, StringComparison.Ordinal));
    }

    [Fact]
    public void Genhtml_renders_the_report()
    {
        var outcome = Command("genhtml", "-o", "html", Run("coverage --only-image lines", Program))
            .Run().ExpectSuccess();

        Assert.Equal("", outcome.Error);
        Assert.Contains("(17 of 22 lines)", outcome.Output);
        Assert.Contains("(2 of 3 functions)", outcome.Output);
    }

    [Fact]
    public void Sources_that_are_gone_are_left_out_unless_asked_for()
    {
        File.Copy(Source, Scratch["gone.c"]);
        Command("gcc", "-g", "-o", "gone", "gone.c").Run().ExpectSuccess();
        File.Delete(Scratch["gone.c"]);

        Assert.Empty(Lines("coverage --only-image gone", "./gone"));
        Assert.Contains($"SF:{Scratch["gone.c"]}", Lines("coverage --only-image gone --missing-sources", "./gone"));
    }

    [Fact]
    public void A_warning_says_that_a_program_has_no_source_lines() =>
        Under("coverage", Compiler.Build("tools/lines.c", "-g0")).Run().ExpectSuccess()
            .ExpectErrorMatch(@"\Abodkin: warning: lines is left out, .* -g\b.*\n\z");

    [Fact]
    public void A_warning_says_why_the_one_chosen_library_is_left_out() =>
        Under("coverage --only-image libtinfo*", "/bin/bash", "-c", ":").Run().ExpectSuccess()
            .ExpectErrorMatch(@"\Abodkin: warning: libtinfo\S+ is left out, because .*\n\z");

    [Fact]
    public void Drcov_places_the_blocks_of_a_position_independent_program()
    {
        var symbols = Symbols(Program);

        var starts = Readers.Drcov(Run("coverage --format drcov", Program))
            .Where(block => block.Module == Program).Select(block => block.Address).ToHashSet();

        Assert.Contains(symbols["main"], starts);
        Assert.Contains(symbols["steps"], starts);
        Assert.DoesNotContain(symbols["never"], starts);
    }

    [Fact]
    public void Drcov_has_one_row_for_a_library_that_is_loaded_twice()
    {
        var blocks = Readers.Drcov(Run("coverage --format drcov", Compiler.Build("tools/allocate.c")));

        Assert.Contains("libm.so.6", blocks.Select(block => Path.GetFileName(block.Module)));
        Assert.Distinct(blocks);
    }
}
