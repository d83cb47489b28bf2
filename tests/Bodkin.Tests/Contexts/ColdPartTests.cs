namespace Bodkin.Tests.Contexts;

/// <summary>The code that gcc moves away as <c>NAME.cold</c> belongs to its function.</summary>
public sealed class ColdPartTests : ProfilerTest
{
    private const string Program = "./parts";

    public ColdPartTests()
    {
        var source = Repository.Program("tools/cold_parts.c");
        Command("gcc", "-O2", "-g", "-c", "-DSECOND", "-o", "second.o", source).Run().ExpectSuccess();
        Command("gcc", "-O2", "-g", "-o", Program, source, "second.o").Run().ExpectSuccess();
        Assert.Equal(2, Command("nm", Program).Run().ExpectSuccess().OutputLines.Count(IsOfPart));
    }

    [Fact]
    public void A_jump_to_it_is_no_call_and_paths_through_it_name_the_function()
    {
        var paths = Folded(Lines("profile --metric calls --format folded", Program))
            .Where(path => path.Key.Split(';').Any(name => name is "check" or "check.cold"))
            .Select(path => $"{path.Key[path.Key.LastIndexOf(";main;", StringComparison.Ordinal)..]} {path.Value}");

        Assert.Equal(
            [";main;check 100", ";main;check;complain 10", ";main;second;check 30", ";main;second;check;complain 3"],
            paths.Order(StringComparer.Ordinal));
    }

    [Fact]
    public void Its_instructions_count_for_the_right_one_of_two_functions_of_one_name()
    {
        var rows = Json("proccount --only-image parts", Program).GetProperty("routines").EnumerateArray()
            .Where(row => row.GetProperty("name").GetString()!.StartsWith("check", StringComparison.Ordinal))
            .Select(row => (
                Calls: row.GetProperty("calls").GetInt64(), Work: row.GetProperty("instructions").GetInt64()))
            .Order().ToList();

        // Both have the same code, and take the branch equally often.
        Assert.Equal([30, 100], rows.Select(row => row.Calls));
        Assert.Equal(rows[0].Work * 100, rows[1].Work * 30);
    }

    [Fact]
    public void Only_routine_includes_it() => Assert.Equal(
        Lines("inscount --only-routine check --only-routine check.cold", Program),
        Lines("inscount --only-routine check", Program));

    [Fact]
    public void Coverage_has_its_lines_and_no_function_for_it()
    {
        var lines = Lines("coverage --only-image parts", Program);

        Assert.Contains("FNDA:130,check", lines);
        Assert.Matches("^DA:9,[1-9]", lines.Single(line => line.StartsWith("DA:9,", StringComparison.Ordinal)));
        Assert.DoesNotContain(lines, IsOfPart);
    }

    private static bool IsOfPart(string line) => line.EndsWith("check.cold", StringComparison.Ordinal);
}
