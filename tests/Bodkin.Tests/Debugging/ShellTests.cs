using Bodkin.Tests.Api;

namespace Bodkin.Tests.Debugging;

/// <summary>The shell's breakpoints and tracepoints, on a program whose every access has a label.</summary>
public sealed class ShellTests : DebuggerTest
{
    private const string Program = "accesses.S";

    [Theory]
    [InlineData("break if store to second", "narrow wide update vector")]
    [InlineData("break if store to first+7", "narrow wide update vector")]
    [InlineData("break if store to first+3,1; break if store to 0x402000", "wide vector")]
    [InlineData("break if load from second", "update")]
    [InlineData("break if load from third", "load comparing")]
    [InlineData("break if load from source+11", "repeated")]
    [InlineData("break if store to copy+12", "")]
    [InlineData("break if store to stack; break if load from stack", "calling callee")]
    [InlineData("break if store to saved+575", "back+7")]
    [InlineData("break if store to saved+576,4000", "")]
    [InlineData("break before load from third == 77", "load comparing")]
    [InlineData("break before load from third == 78", "")]
    [InlineData("break after store to second == 0", "vector constant")]
    [InlineData("break after store to second == -1", "update")]
    [InlineData("break after store to 0x402004 == 5", "wide")]
    [InlineData("break if jump to again", "looping looping")]
    [InlineData("break if jump to callee; break if jump to back", "calling callee")]
    [InlineData("break at untaken if $rcx == 1", "untaken")]
    [InlineData("break at accesses.S:33 if %RAX == 0", "vector")]
    public void A_breakpoint_stops_at_exactly_these_places(string commands, string places) =>
        Assert.Equal(places, StopsOf("debug", commands));

    [Theory]
    [InlineData("--counts", "break if icount 0; break if icount 3; break if icount 38", "_start wide leaving")]
    [InlineData("--counts", "break if icount 15; break if icount 17", "repeated repeated+2")]
    [InlineData("--counts", "break if mcount 0; break if mcount 6; break if mcount 9", "narrow repeated comparing")]
    [InlineData("--count-prefetches", "break if mcount 6", "prefetching")]
    [InlineData("--count-empty-repeats", "break if mcount 6; break if mcount 10", "empty comparing")]
    public void A_count_is_reached_exactly(string option, string commands, string places) =>
        Assert.Equal(places, StopsOf($"debug {option}", commands));

    [Fact]
    public void A_stop_after_a_call_s_store_is_at_its_target() =>
        Assert.Equal("callee", StopsOf("debug", $"break after store to stack == {new Labels(Build(Program))["back"]}"));

    [Fact]
    public void A_stop_says_why()
    {
        var (transcript, _) = Debug("debug", Program, """
            monitor break if store to 0x402008; monitor break after store to third == 77; continue; continue
            monitor delete breakpoint 1; continue; print (long)third; monitor break if icount 5; continue
            """);

        Shows(
            new Labels(Build(Program)).Apply(transcript),
            "Breakpoint #1:  break if store to third\n",
            "Triggered breakpoint #1: break if store to third\n",
            "Triggered breakpoint #2: break after store to third <third> == 0x4d\n"
                + "Breakpoint triggered after instruction at constant\n",
            "load ()", "= 77", "bodkin debug --counts", "exited normally");
    }

    [Fact]
    public void A_breakpoint_ends_a_step_over_a_line() => Shows(
        Debug("debug", "basics.c", """
            break basics.c:43; continue; delete; monitor break if store to counter; next; print counter
            """)
            .Transcript,
        "Triggered breakpoint #1", "counter++", "= 0");

    [Fact]
    public void Tracepoints_log_without_stopping()
    {
        var (transcript, _) = Debug("debug", Program, """
            monitor trace $rcx at untaken; monitor trace if store to 0x402000; monitor trace %rax if load from 0x402008
            monitor trace after store to 0x402008 == 77; monitor trace before load from 0x402004 == 0xffffffff
            monitor trace at narrow; monitor trace disable 6; monitor break if store to 0x402000; continue
            echo logged:; monitor trace print; echo nothing\n; monitor delete breakpoint 7; break leaving; continue
            monitor delete tracepoint 1; monitor trace print to the log
            """);

        Shows(transcript, "logged:nothing");
        Assert.Equal(
            [
                "wide: if store to first", "update: before load from second == 0xffffffff", "vector: if store to first",
                "constant: after store to third == 0x4d", "load: if load from third: $rax = 0x0",
                "comparing: if load from third: $rax = 0x4d", "untaken: $rcx = 0x2", "untaken: $rcx = 0x1",
                "untaken: $rcx = 0x0",
            ],
            Matches(File.ReadAllText(Scratch["the log"]), @"^0x0{10}(.*) \[thread 0\]$")
                .Select(entry => new Labels(Build(Program)).Apply($"0x{entry}")));
    }

    [Fact]
    public void The_log_has_thread_ids_and_a_bound()
    {
        var (transcript, _) = Debug("debug --trace-limit 59", "workers.c", """
            break main; continue; monitor trace $rdi at work; break printf; continue; monitor trace print
            """);

        var entries = Matches(transcript, @"= 0x(\d \[thread \d)\]$");
        Shows(transcript, "(1 earlier entries were dropped; the log keeps 59)");
        Assert.Equal(59, entries.Length);
        Assert.Equal(["1 [thread 1", "2 [thread 2", "3 [thread 3"], entries.Distinct().Order());
    }

    [Fact]
    public void Threads_that_stop_together_each_get_their_stop()
    {
        var (transcript, outcome) = Debug(
            "debug", "workers.c", "monitor break if jump to work;" + string.Concat(Enumerable.Repeat("continue;", 61)));

        Assert.Equal(60, Matches(transcript, "^(Triggered)").Length);
        outcome.ExpectOutput("120\n");
    }

    [Fact]
    public void The_walk_through_of_the_manual_finds_the_corruption()
    {
        var manual = File.ReadAllText(Path.Combine(Repository.Root, "docs/debugging.md"));

        var transcripts = manual.Split("$ bodkin gdb")[1..].Select(session =>
            Debug("debug", "corruption.c", string.Join(';', Matches(session, @"^\(gdb\) (.*)$"))).Transcript);

        Shows(
            string.Concat(transcripts),
            " 50000 ADDRESS\n      1 ADDRESS", "name + 15", "Savings for Paris", "= 33333");
    }

    private string StopsOf(string tool, string commands)
    {
        var script = string.Concat(commands.Split(';').Select(command => $"monitor {command};"))
            + string.Concat(Enumerable.Repeat("continue; print/a $pc;", 5));

        var (transcript, outcome) = Debug(tool, Program, script);

        outcome.ExpectSuccess();
        Assert.DoesNotContain("Invalid", transcript);
        return string.Join(' ', Matches(transcript, @"^\$\d+ = \w+ <(.*)>$"));
    }
}
