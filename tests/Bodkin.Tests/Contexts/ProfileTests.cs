using System.Text.RegularExpressions;
using Bodkin.Tests.Counts;

namespace Bodkin.Tests.Contexts;

/// <summary>The counts of <c>profile</c>, and the limits of the tree.</summary>
public sealed class ProfileTests : ProfilerTest
{
    private const int Instructions = 0;
    private const int CallCounts = 1;

    // The calls that fibonacci(20) makes of itself, with the first.
    private const int FibonacciCalls = 21891;

    [Theory]
    [InlineData("jump_tables.S")]
    [InlineData("long_blocks.S")]
    [InlineData("overlapping_instructions.S")]
    [InlineData("recursion.S")]
    [InlineData("returns.S")]
    [InlineData("self_modifying.S")]
    public void The_paths_add_up_to_the_count_of_single_steps(string program)
    {
        var executable = Compiler.Build($"counts/stepped/{program}");
        using var counter = new Counter(executable);

        Assert.Equal(
            counter.SingleStep().Instructions, Profile("profile", executable).Metric(Instructions).Sum(c => c.Value));
    }

    [Fact]
    public void Functions_lines_and_calls_have_the_counts_of_callgrind()
    {
        string[] program = [Compiler.Build("contexts/anagrams.c", "-DFIXED"), Repository.Program("contexts/work.c")];
        Command([
            "valgrind", "-q", "--tool=callgrind", "--compress-strings=no", "--compress-pos=no", "--skip-plt=no",
            "--callgrind-out-file=expected", .. program]).Run().ExpectSuccess();
        var (lines, calls) = ReadCallgrind(File.ReadLines(Scratch["expected"]), "main", "make_key");

        var profile = Profile("profile", program);

        Assert.InRange(lines.Count, 10, 100);
        Assert.Equal(
            lines.OrderBy(line => line.Key),
            profile.Metric(Instructions).Select(context => (Step: context.Path.First(), context.Value))
                .Where(own => own.Step.Function is "main" or "make_key")
                .AggregateBy(own => (own.Step.Function, own.Step.Line), 0L, (sum, own) => sum + own.Value)
                .OrderBy(line => line.Key));
        Assert.Equal(calls["make_key"], profile.InFunction(CallCounts, "make_key"));
    }

    [Fact]
    public void Threads_that_run_at_once_lose_no_count()
    {
        var one = Profile("profile", Work, "waste", "2000000").InFunction(Instructions, "waste");

        var four = Profile("profile", Work, "threads", "2000000");

        Assert.InRange(one, 3 * 2000000, 6 * 2000000);
        Assert.Equal((4 * one, 4), (four.InFunction(Instructions, "waste"), four.InFunction(CallCounts, "waste")));
    }

    [Fact]
    public void Threads_without_end_share_the_trees_of_those_that_have_ended()
    {
        var calls = Profile("profile", Work, "many-threads").Metric(CallCounts)
            .Where(context => context.Path.First().Function == "waste").ToList();

        Assert.Equal((200, 64), (calls.Sum(context => context.Value), calls.Count));
    }

    [Fact]
    public void Signals_at_any_moment_leave_the_paths_right()
    {
        var counts = Words(Under("profile --format folded --metric calls", Work, "timer").Run().ExpectSuccess().Output);

        var paths = Folded(File.ReadLines(Report));
        var steps = Assert.Single(paths, path => path.Key.EndsWith(";step", StringComparison.Ordinal));
        Assert.Equal(Number(counts[0]), steps.Value);
        var handlers = paths.Where(path => path.Key.EndsWith(";on_timer", StringComparison.Ordinal)).ToList();
        Assert.Equal(Number(counts[1]), handlers.Sum(path => path.Value));
        Assert.All(handlers, path => Assert.Matches("^_start;[^;]+;[^;]+;main;([^;]+;){0,3}on_timer$", path.Key));
    }

    [Fact]
    public void Libraries_that_take_each_others_place_keep_their_own_counts()
    {
        var calls = Profile("profile", Work, "plugins").Metric(CallCounts)
            .Where(context => context.Path.First().Function is "one" or "two")
            .Select(context => (context.Path.First().Function, context.Value));

        Assert.Equal([("one", 2L), ("two", 4L)], calls.Order());
    }

    [Fact]
    public void Generated_code_is_counted_under_its_caller()
    {
        var paths = Folded(Lines("profile --format folded", Work, "generated"));

        // Two pages of no-ops but for three bytes, then four instructions.
        Assert.Equal(
            8189 + 4, paths.Where(path => Regex.IsMatch(path.Key, @";main;generated;0x\w+$")).Sum(path => path.Value));
        Assert.Single(paths.Keys, path => Regex.IsMatch(path, @";main;generated;0x\w+;step$"));
        Assert.Single(paths.Keys, path => path.EndsWith(";main;step", StringComparison.Ordinal));
    }

    [Theory]
    [InlineData("--max-recursion 100", "recurred along 100 paths")]
    [InlineData("--max-paths 1000", "full at 1000 paths")]
    public void A_limit_is_told_once_and_the_totals_stay_exact(string limit, string warning)
    {
        var whole = Profile("profile --max-recursion 100000", Work, "fibonacci", "20");

        var outcome = Under($"profile --format json {limit}", Work, "fibonacci", "20").Run().ExpectSuccess();

        outcome.ExpectErrorMatch($@"\Abodkin: warning: .*{warning}.*\n\z");
        var limited = new ProfileReport(System.Text.Json.JsonElement.Parse(File.ReadAllBytes(Report)));
        Assert.Contains(warning, Assert.Single(limited.Notes));
        Assert.Equal(
            FibonacciCalls, whole.Metric(CallCounts).Count(context => context.Path.First().Function == "fibonacci"));
        Assert.InRange(limited.Metric(CallCounts).Count(), 100, 1500);
        Assert.Equal(FibonacciCalls, limited.InFunction(CallCounts, "fibonacci"));
        Assert.Equal(whole.InFunction(Instructions, "fibonacci"), limited.InFunction(Instructions, "fibonacci"));
    }

    [Fact]
    public void The_path_is_right_after_deep_recursion()
    {
        var profile = Profile("profile", Work, "descend", "200000");

        Assert.Equal(200001, profile.InFunction(CallCounts, "descend"));
        var step = Assert.Single(profile.Metric(CallCounts), context => context.Path.First().Function == "step");
        Assert.Equal(["step", "main"], step.Path.Take(2).Select(frame => frame.Function));
    }

    [Fact]
    public void A_forked_child_counts_from_zero_under_its_parents_path()
    {
        Under("profile --format folded --metric calls --save db", Work, "fork", "10").Run().ExpectSuccess();

        var child = Folded(File.ReadLines(Scratch[Assert.Single(Scratch.Files(), name => name != ReportName)]));
        Assert.Single(child.Keys, path => path.EndsWith(";main;waste", StringComparison.Ordinal));
        Assert.DoesNotContain(child.Keys, path => path.Contains("overwrite"));
        Assert.DoesNotContain("waste", File.ReadAllText(Report));
        Assert.Equal(2, Directory.GetFiles(Scratch["db"]).Length);
    }

    [Theory]
    [InlineData("--max-paths -1", "--max-paths must be from 0")]
    [InlineData("--sample-on 0", "--sample-on must be from 1")]
    [InlineData("--format flame", "--format takes")]
    public void A_bad_option_is_refused(string option, string message) =>
        Under($"profile {option}", "/bin/true").Run().ExpectError(Product.UsageError, message);

    [Theory]
    [InlineData("--save /dev/null", Product.OwnFailure, "cannot save to /dev/null")]
    [InlineData("--metric bogus", Product.UsageError, "bogus.*instructions")]
    public void A_report_that_cannot_be_made_is_refused_before_the_program_runs(
        string option, int status, string message) =>
        Under($"profile {option}", "/bin/echo", "ran").Run().ExpectError(status, message).ExpectOutput("");

    // The instructions of each line of some functions, and the calls of each function.
    private static (Dictionary<(string, int), long> Lines, Dictionary<string, long> Calls) ReadCallgrind(
        IEnumerable<string> file, params string[] functions)
    {
        Dictionary<(string, int), long> lines = [];
        Dictionary<string, long> calls = [];
        var (function, callee, isCallCost) = ("", "", false);
        foreach (var line in file)
        {
            switch (line.Split('=', 2))
            {
                case ["fn", var name]:
                    function = name;
                    break;
                case ["cfn", var name]:
                    callee = name;
                    break;
                case ["calls", var count]:
                    (calls[callee], isCallCost) = (calls.GetValueOrDefault(callee) + Number(Words(count)[0]), true);
                    break;
                case [[>= '0' and <= '9', ..]]:
                    if (!isCallCost && functions.Contains(function))
                    {
                        var key = (function, (int)Number(Words(line)[0]));
                        lines[key] = lines.GetValueOrDefault(key) + Number(Words(line)[1]);
                    }

                    isCallCost = false;
                    break;
            }
        }

        return (lines, calls);
    }
}
