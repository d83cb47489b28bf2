using System.Text.Json;
using System.Text.RegularExpressions;
using Bodkin.Tests.Behaviour;

namespace Bodkin.Tests.Api;

/// <summary>What only probe mode has to get right. <see cref="ProbedRoutineTests"/> has the rest.</summary>
public sealed class ProbeTests : ApiTest
{
    private static readonly string[] UsersOfGs =
        ["threads/inherits_mask_but_not_alternate_stack.c", "processes/fork_copies_state.c"];

    public static TheoryData<string> Programs =>
    [
        .. BehaviourProgram.Names.Where(name => name.Split('/')[0] is "signals" or "threads" or "processes")
            .Except(UsersOfGs),
    ];

    [Fact]
    public void A_program_that_uses_gs_is_stopped_with_the_reason() => Assert.All(UsersOfGs, program =>
        Under("EveryAllocation --probe", Compiler.Build($"behaviour/{program}")).Run()
            .ExpectError(Product.OwnFailure, "register gs"));

    [Fact]
    public void A_routine_that_cannot_be_patched_is_refused_with_the_reason()
    {
        var run = Run("Obstacles --probe", "awkward.S").Exits(38);

        run.ReportMatches("_start cannot be probed, because it is where the program starts")
            .ReportMatches("tiny cannot be probed, because it has 3 bytes, and a jump needs 5")
            .ReportMatches(@"looping cannot be probed, because the branch at looping\+3 leads into its first 5 bytes")
            .ReportMatches("entered cannot be probed, because the branch at from_afar leads into its first 5 bytes")
            .ReportMatches("calling_early cannot be probed, because a call would return into the patched bytes")
            .ReportMatches(@"returns 5\z");
    }

    [Theory]
    [InlineData("inscount", "instructions")]
    [InlineData("strace", "system calls")]
    [InlineData("malloctrace --skip 5", "instructions")]
    [InlineData("malloctrace --only-routine free", "--only-routine")]
    public void A_tool_that_needs_more_than_routines_is_refused(string tool, string need) =>
        Command([Product.Bodkin, .. tool.Split(' '), "--probe", "--", "true"]).Run()
            .ExpectError(Product.UsageError, need, "probe mode");

    [Fact]
    public void An_instruction_of_a_routine_is_refused() =>
        Under("AheadOfTime --probe", "functions.c").Run().ExpectError(Product.OwnFailure, "instruction in probe mode");

    [Theory]
    [MemberData(nameof(Programs))]
    public void A_program_passes(string program) =>
        BehaviourProgram.Named(program).ExpectPassUnder("EveryAllocation", "--probe");

    [Fact]
    public void Malloctrace_gives_the_same_lines_in_both_modes()
    {
        string[] translated = Trace("malloctrace", "/bin/ls", "-l", "/usr");
        string[] probed = Trace("malloctrace --probe", "/bin/ls", "-l", "/usr");

        Assert.InRange(translated.Length, 100, int.MaxValue);
        Assert.Equal(NumberAddresses(translated), NumberAddresses(probed));
    }

    [Fact]
    public void Every_routine_of_a_real_program_and_its_libraries_can_be_traced()
    {
        var native = Command("/bin/ls", "-l", "/usr").Run().ExpectSuccess();

        Command(Product.Bodkin, "functrace", "--probe", "--match", "*", "--", "/bin/ls", "-l", "/usr").Run()
            .ExpectSuccess().ExpectOutput(native.Output).ExpectErrorMatch(@"is not traced, because it has 1 bytes");
        Assert.Contains(File.ReadLines(Scratch["functrace.out"]), line => line.Contains("opendir = 0x"));
    }

    [Theory]
    [InlineData("")]
    [InlineData(" --probe")]
    public void Functrace_shows_arguments_results_and_nesting(string mode)
    {
        string[] lines = Trace(
            $"functrace --arguments 1 --match tail --match l?af --match shelter --match escape{mode}",
            Build("functions.c"));

        Assert.Equal(
            [
                "[0] tail(0x5)", "[0]   leaf(0xa)", "[0]   leaf = 0xb", "[0] tail = 0xb",
                "[0] shelter(0x7)", "[0]   escape(0x7)", "[0]   escape did not return", "[0] shelter = 0x7",
            ],
            lines.Select(line => Regex.Replace(line, @" in \d+\.\d{3} us$", "")));
    }

    [Fact]
    public void Functrace_writes_a_Chrome_trace_whose_times_are_real()
    {
        string[] lines = Trace("functrace --probe --format chrome --match nanosleep", "/bin/sleep", "0.05");

        JsonElement[] events = [.. JsonElement.Parse(string.Concat(lines)).EnumerateArray()];
        Assert.Equal(["B", "E", "i"], events.Select(each => each.GetProperty("ph").GetString()));
        Assert.Equal("0x0", events[1].GetProperty("args").GetProperty("result").GetString());
        Assert.True(events[1].GetProperty("ts").GetInt64() - events[0].GetProperty("ts").GetInt64() >= 50_000);
    }

    [Fact]
    public void Each_process_of_a_tree_reports_and_the_program_finds_its_own_file()
    {
        const string Script = "(echo forked); readlink /proc/self/exe; exec /bin/sh -c 'kill -TERM $$'";

        Command(Product.Bodkin, "imageload", "--probe", "--follow-exec", "-o", "out", "--", "/bin/sh", "-c", Script)
            .Run().Expect(Ending.Death(Signal.Terminate)).ExpectOutput("forked\n/usr/bin/readlink\n");

        string[] reports = [.. Directory.GetFiles(Scratch.Folder, "out*").Select(File.ReadAllText)];
        Assert.Equal(4, reports.Length);
        Assert.All(reports, report => Assert.Matches(@"Unloading \S+/libc", report));
        Assert.Single(reports, report => report.Contains("readlink"));
    }

    [Fact]
    public void The_report_survives_a_program_that_closes_every_descriptor()
    {
        const string Script = "import os; os.closerange(3, 1 << 20); os.chdir('/')";

        Assert.Contains(Trace("functrace --probe --match chdir", "/usr/bin/python3", "-c", Script), line =>
            line.Contains("chdir = 0x0"));
    }

    [Fact]
    public void Failmalloc_fails_the_nth_call() =>
        Run("failmalloc --nth 3 -o report", "allocating.c").Prints("ok ok ENOMEM ok").ReportMatches("Failed call 3 of");

    private static string[] NumberAddresses(string[] lines)
    {
        List<string> seen = [];
        return [.. lines.Select(line => Regex.Replace(line, "0x[0-9a-f]{9,}", address =>
        {
            seen.AddRange(seen.Contains(address.Value) ? [] : [address.Value]);
            return $"#{seen.IndexOf(address.Value)}";
        }))];
    }

    private string[] Trace(string tool, params string[] program)
    {
        Command([Product.Bodkin, .. tool.Split(' '), "-o", "trace", "--", .. program]).Run().ExpectSuccess();
        return File.ReadAllLines(Scratch["trace"]);
    }
}
