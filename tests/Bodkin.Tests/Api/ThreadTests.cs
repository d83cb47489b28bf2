namespace Bodkin.Tests.Api;

public sealed class ThreadTests : ApiTest
{
    [Fact]
    public void Threads_start_and_end_with_data_of_their_own()
    {
        var run = Run("Lives", "threads.c").Exits(5);

        var lines = run.RawLines;
        Assert.Equal(
            run.Outcome.OutputLines.Select((id, index) => $"start {index} {id} null"),
            lines.Where(line => line.StartsWith("start", StringComparison.Ordinal)));
        Assert.Equal(
            ["end 0 11 5", "end 1 1001 0", "end 2 2001 0", "end 3 3001 0"],
            lines.Where(line => line.StartsWith("end", StringComparison.Ordinal)).Order());
        Assert.Equal("exit 5 11 1001 2001 3001", lines[^1]);
    }

    [Fact]
    public void A_thread_starts_while_its_creator_is_in_the_system_call() =>
        Run("Descent", "threads.c").Exits(5).Reports("null null; 0 1; 0 1; 0 1");

    // These are the flags that strace shows for pthread_create.
    [Fact]
    public void A_thread_knows_the_flags_of_its_clone() =>
        Run("CloneFlags", "threads.c").Exits(5).Reports("0; 3d0f00; 3d0f00; 3d0f00");

    [Fact]
    public void A_forked_child_s_creator_keeps_its_values()
    {
        var run = Run("Descent", "family.c").Exits(0);

        Assert.Equal("0 1\n", File.ReadAllText(Scratch[$"report.{run.Outcome.Output.Trim()}"]));
    }

    [Fact]
    public void A_signal_s_frame_is_the_same_on_entry_and_return() =>
        Assert.Equal(["True"], Run("SignalFrames", "signals.c").RawLines.Distinct());

    [Fact]
    public void A_callback_sees_the_program_s_stack() => Run("FirstContext", "flow.S one two").Reports("_start 3");

    [Fact]
    public void Stopped_threads_can_be_read_and_edited() =>
        Run("StopThreads", "spinning.c").Prints("77").Reports("1 2; 0x1234 spin");

    [Fact]
    public void Threads_that_stop_each_other_stand_still_and_do_not_deadlock() =>
        Assert.Equal(["still"], Run("StopEachOther", "threads.c").Exits(5).RawLines.Distinct());

    [Fact]
    public void A_tool_s_thread_ends_before_the_exit_callbacks() => Run("OwnThread", "flow.S").Exits(0).Reports("1 1");

    [Fact]
    public void A_tool_s_thread_starts_again_on_both_sides_of_a_fork()
    {
        var run = Run("OwnThread", "family.c").Exits(0).Reports("2 2");

        Assert.Equal("2 2\n", File.ReadAllText(Scratch[$"report.{run.Outcome.Output.Trim()}"]));
    }

    [Fact]
    public void A_tool_s_thread_can_stop_the_program_s() => Run("StopFromOwnThread", "spinning.c").Prints("88");

    [Fact]
    public void A_detach_that_is_asked_for_while_threads_are_stopped_follows() =>
        Run("DetachWhileStopped", "spinning.c").Prints("99").Reports("detached True");

    // The second call is put off for the signal, and made after its handler.
    [Fact]
    public void A_system_call_s_callback_can_wait_for_another_thread_and_gives_way_to_a_signal() =>
        Run("WaitInCallbacks", "waiting.c").Prints("PASS").ReportMatches(
            "^another's invalid: Only a callback of the system call can wait.\nreleased 1\nrestarts False\n"
            + "goes on False\n(restarts True\n)+restarts False$");

    [Fact]
    public void Any_thread_can_end_the_program() =>
        Run("ExitFromWorker", "threads.c").Exits(21).Reports("exit 21").Outcome.IgnoreOutput();

    [Fact]
    public void Reinstrumenting_loses_no_call_in_other_threads() =>
        Run("Churn", "threads.c").Exits(5).Reports("6010 6010");
}
