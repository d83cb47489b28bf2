namespace Bodkin.Tests.Debugging;

/// <summary>What a tool can do with the debugger.</summary>
public sealed class ToolSideTests : DebuggerTest
{
    private const string Changed = "146 6 2.5 hello 51 4\n";

    private string[] Report => File.ReadAllLines(Scratch["report"]);

    [Fact]
    public void A_tool_s_breakpoint_shows_its_message_and_its_registers()
    {
        var (transcript, outcome) = Debug("BreakInSquare --debug", "basics.c", "continue; print $rdi; continue");

        Shows(transcript, "Three is now ten.\n", "SIGTRAP", "square (", "= 10", "exited with code 07");
        outcome.ExpectOutput(Changed);
        Assert.Equal(["Unconnectable", "Connected Gdb"], Report);
    }

    [Theory]
    [InlineData("--wait", "Disabled", "Disabled Unknown")]
    [InlineData("--debug-enable", "Unconnectable", "Unconnected Unknown")]
    public void With_no_debugger_the_thread_goes_on_at_once(string option, string before, string during)
    {
        Under($"BreakInSquare {option}", "basics.c").Run().ExpectOutput(Changed);

        Assert.Equal([before, during], Report);
    }

    [Fact]
    public void A_tool_s_breakpoint_can_wait_for_a_debugger()
    {
        using var served = Serve("BreakInSquare --wait --debug-enable", "basics.c");

        Shows(Debug(served, "continue; print $rdi; continue"), "Three is now ten.", "= 10", "exited with code 07");
    }

    [Fact]
    public void A_replacement_can_stop() => Shows(
        Debug("BreakInReplacement --debug", "basics.c", "continue; backtrace; finish; print table[0]").Transcript,
        "In place of fill.", "fill ()", "main ()", "= 0");

    [Fact]
    public void Interpreters_are_asked_in_turn_and_can_change_registers()
    {
        var (transcript, outcome) = Debug("Interpreters --debug", "basics.c", """
            monitor first; monitor first; monitor nobody; monitor pin help; tbreak *square; continue; monitor bump
            set $shown = 21; stepi; print $shown; continue
            """);

        Shows(
            transcript,
            "first, once\nsecond: first, thread 0\nUnknown command 'nobody'", "Unknown command 'pin help'", "= 42");
        outcome.ExpectOutput("58 6 2.5 hello 51 4\n");
    }

    [Fact]
    public void Breakpoints_can_be_intercepted() => Assert.Equal(
        ["2", "4"],
        Matches(
            Debug("InterceptEvents --debug", "basics.c", "break square; continue; continue; continue").Transcript,
            @"square \(n=(\d)"));

    [Fact]
    public void Steps_can_be_intercepted_and_let_be_again() => Assert.Equal(
        ["narrow", "update", "vector"],
        Matches(
            Debug("InterceptEvents --debug", "accesses.S", "monitor on; stepi; stepi; monitor off; stepi").Transcript,
            @"^(\w+) \(\) at"));

    [Fact]
    public void The_tool_is_told_of_threads_that_stop_for_another_and_cannot_prevent_it()
    {
        var (transcript, _) =
            Debug("InterceptEvents --debug", "workers.c", "break all_started; monitor off; continue; info threads");

        Shows(transcript, "run_spinner");
        Assert.Equal(["async 1", "async 2", "async 3", "async 4", "async 5"], Report.Distinct().Order());
    }

    [Fact]
    public void The_shell_s_calls_have_the_order_that_is_asked_for()
    {
        Debug("ShellSettings --debug", "accesses.S", """
            monitor break if store to third; monitor break after store to third == 77; continue; continue; continue
            continue
            """).Program.ExpectSuccess();

        // The first stop comes after the tool's call, which is made again. The second comes before the one after.
        Assert.Equal(
            ["again invalid", "register bad argument", "before", "before", "port invalid"],
            Report.Select(line => line.Split(':')[0]));
    }

    [Fact]
    public void Custom_instrumentor_stops_with_routines_of_its_own()
    {
        var (transcript, outcome) = Debug("custom_instrumentor --debug", "accesses.S", """
            monitor break if jump to again; monitor break after store to third == 77
            monitor break after store to stack == 0; monitor break at looping if $rcx == 2; continue; continue
            continue; monitor count stops; monitor help; monitor help stops; continue
            """);

        Assert.Equal(
            ["#2 Has just run constant", "#1 About to run looping", "#1 About to run looping"],
            Matches(transcript, @"^Triggered breakpoint (#.*\n.*) at \S+accesses.S:\d+$")
                .Select(stop => $"{stop[..2]} {stop.Split('\n')[1]}"));
        Shows(transcript, "\n3\n", "help stops               - Commands about", "count stops              - Show how");
        outcome.ExpectSuccess();
    }

    [Fact]
    public void Stack_debugger_asks_for_a_debugger_only_when_the_stack_has_grown()
    {
        Under("stack_debugger --stackbreak 1000000", "basics.c").Run().ExpectErrorMatch(@"\A\z");

        using var served = Serve("stack_debugger --stackbreak 200", "basics.c");
        var transcript = Debug(served, """
            continue; monitor stats; monitor stackbreak newmax; continue; monitor stackbreak off; monitor stacktrace off
            monitor stats; monitor help; continue
            """);

        var sizes = Matches(transcript, @"(?:Thread 0 uses|usage:) (\d+) bytes").Select(int.Parse).ToArray();
        Assert.True(sizes is [>= 200, _, _, _, _] && sizes[0] == sizes[1] && sizes[3] > sizes[2], transcript);
        Shows(transcript, "stackbreak newmax", "exited with code 07");
    }

    [Fact]
    public void A_wait_for_a_debugger_can_run_out()
    {
        Under("stack_debugger --stackbreak 1 --timeout 1 -o notice", "accesses.S").Run()
            .ExpectSuccess().ExpectErrorMatch(@"\A\z");

        Shows(File.ReadAllText(Scratch["notice"]), "target remote :", "No debugger attached after 1 seconds.");
    }
}
