namespace Bodkin.Tests.Api;

public sealed class EventTests : ApiTest
{
    [Fact]
    public void System_calls_are_seen_with_their_raw_results() =>
        Run("SystemCalls", "system_calls.S").Exits(9).Reports("""
        writing 0 Write 0x1 text 0x6 0x4 0x5 0x6; writing Write returns 6
        closing 0 Close 0x63 text 0x6 0x4 0x5 0x6; closing Close returns -9
        leaving 0 ExitGroup 0x9 text 0x6 0x4 0x5 0x6
        """);

    [Fact]
    public void A_system_call_tells_what_memory_it_may_touch_and_has_touched() =>
        Run("SystemCallMemory", "buffers.c").Exits(0).Reports("""
        Write True R text 10
        Recvmsg True R message 56 R parts 32 W first 4 W second 100 W message+40 12
        Recvmsg True R message 56 R parts 32 W first 4 W second 6 W message+40 12
        Getsockname True R room 4 W room 4 W name 1
        Stat True R path 13
        Poll True R polled 6 W polled+6 2
        ClockGettime True W now 16
        Ioctl False
        """);

    [Fact]
    public void Arguments_and_results_can_be_changed() =>
        Run("EditSystemCalls", "system_calls.S").Exits(33).Outcome.ExpectOutput("hell");

    [Fact]
    public void A_system_call_can_be_skipped() =>
        Run("SkipSystemCalls", "system_calls.S").Exits(44).Outcome.ExpectOutput("");

    [Fact]
    public void A_system_call_can_become_another()
    {
        var run = Run("RenumberSystemCalls", "system_calls.S").Exits(9);

        run.Reports($"{run.Outcome.ProcessId}; -9").Outcome.ExpectOutput("");
    }

    [Fact]
    public void An_interrupted_system_call_says_that_it_will_restart() =>
        Run("Restarts", "restart.c").Exits(0).ReportMatches(@"\A(restarts\n)+1\z");

    [Fact]
    public void Handlers_are_seen_entered_and_left() => Run("Signals", "signals.c").Prints("10 7").Reports("""
        signal 10 0 True 0; from signalled 0x7 to on_user; back to signalled
        signal 11 1 True 0; from faulting 0x7 to on_fault; address 0x18; back to recovered
        exit 0 null False
        """);

    [Fact]
    public void A_fatal_signal_is_an_exit() =>
        Run("Signals", "signals.c fatal").Reports("exit null 12 False").Outcome.Expect(Ending.Death((Signal)12));

    [Fact]
    public void Signal_callbacks_edit_where_the_thread_goes() => Run("EditSignals", "signals.c").Prints("55 9");

    [Fact]
    public void Intercepted_signals_can_be_dropped() =>
        Run("Intercept", "signals.c fatal").Prints("0 70").Reports("12 False; 10 True; 11 True");

    [Fact]
    public void Intercepted_signals_can_be_forwarded()
    {
        Run("Intercept --forward", "signals.c").Prints("10 7").Reports("10 True; 11 True");
        Run("Intercept --forward", "signals.c fatal").Reports("12 False").Outcome.Expect(Ending.Death((Signal)12));
    }

    [Fact]
    public void A_fork_is_seen_before_and_on_both_sides()
    {
        var run = Run("Family", "family.c").Exits(0);

        var child = run.Outcome.Output.Trim();
        run.Reports($"before; parent of {child}; exit 0 False steps 7");
        Assert.Equal(
            $"child report.{child} {child}\nexit 0 False steps 3\n", File.ReadAllText(Scratch[$"report.{child}"]));
    }

    [Theory]
    [InlineData("Family", false, false)]
    [InlineData("Family --follow", false, true)]
    [InlineData("Family --follow-exec", true, false)]
    public void An_exec_callback_decides_whether_to_follow(string tool, bool isProposed, bool follows)
    {
        var run = Run(tool, "family.c /bin/echo a b").Exits(0);

        run.ReportMatches($@"\nexec /bin/echo {isProposed} /bin/echo a b\nexit null True steps 7\z");
        Assert.Equal("a b", run.Outcome.OutputLines[^1]);
        Assert.Equal(follows, File.Exists(Scratch[$"report.{run.Outcome.ProcessId}"]));
    }
}
