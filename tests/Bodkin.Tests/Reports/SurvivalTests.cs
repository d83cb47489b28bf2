namespace Bodkin.Tests.Reports;

/// <summary>The report is whole, and in its place, whatever the program does.</summary>
public sealed class SurvivalTests : ReportTest
{
    [Theory]
    [InlineData("crash", Signal.Segmentation)]
    [InlineData("block-signals crash", Signal.Segmentation)]
    [InlineData("abort", Signal.Abort)]
    [InlineData("invalid", Signal.Illegal)]
    [InlineData("close-range no-descriptors crash", Signal.Segmentation)]
    public void A_crash_leaves_a_report(string actions, Signal signal)
    {
        Actions($"work work {actions}").Under("inscount").Run().Expect(Ending.Death(signal)).ExpectErrorMatch(@"\A\z");

        ExpectReports((DefaultReport, 2));
    }

    [Fact]
    public void A_stack_overflow_leaves_a_report()
    {
        Actions("work overflow").Under("inscount").InShell("""ulimit -S -s 4096 && exec "$@" """).Run()
            .Expect(Ending.Death(Signal.Segmentation));

        // Half a million calls fill the stack.
        ExpectReports((DefaultReport, 1));
    }

    [Theory]
    [InlineData("sleep", Signal.Terminate)]
    [InlineData("sleep", Signal.Interrupt)]
    [InlineData("sleep", Signal.Hangup)]
    [InlineData("spin", Signal.Terminate)]
    [InlineData("spin", Signal.FirstRealTime)]
    public void A_signal_from_outside_leaves_a_report(string waiting, Signal signal)
    {
        using var child = Actions($"work work {waiting}").Under("inscount").Start();
        child.WaitUntil(() => File.Exists(Scratch["ready"]));

        child.Send(signal);

        child.Wait().Expect(Ending.Death(signal));
        Assert.InRange(WorkIn(DefaultReport), 2, waiting == "spin" ? long.MaxValue : 2);
    }

    [Theory]
    [InlineData("close-range")]
    [InlineData("use-up-descriptors")]
    [InlineData("no-descriptors")]
    [InlineData("soft-file-size")]
    [InlineData("hard-file-size")]
    [InlineData("failed-exec")]
    public void The_program_cannot_starve_the_report(string action)
    {
        Actions($"work {action} work").Under("inscount").Run().ExpectSuccess();

        ExpectReports((DefaultReport, 2));
    }

    [Fact]
    public void A_change_of_folder_does_not_move_the_report()
    {
        var elsewhere = Directory.CreateDirectory(Scratch["elsewhere"]);

        Actions("chdir work").Under("inscount", "-o", "relative").Run().ExpectSuccess();

        ExpectReports(("relative", 1));
        Assert.Empty(elsewhere.GetFiles());
    }

    [Fact]
    public void Nothing_of_ours_lands_in_a_file_that_the_program_redirects_to()
    {
        Actions("redirect work").Under("inscount", "--stats").Run().ExpectSuccess();

        Assert.Equal("from the program\n", File.ReadAllText(Scratch["redirected"]));
        Assert.Equal(1, WorkIn(DefaultReport));
    }

    [Fact]
    public void A_report_replaces_a_longer_file()
    {
        File.WriteAllText(Scratch[DefaultReport], new string('x', 1000));

        Actions("work").Under("inscount").Run().ExpectSuccess();

        ExpectReports((DefaultReport, 1));
    }

    [Fact]
    public void A_report_can_go_to_a_pipe() =>
        Actions("work").Under("inscount", "-o", "/dev/stderr").Run()
            .ExpectSuccess().ExpectErrorMatch(@"\ACount 1\d{6}\n\z");
}
