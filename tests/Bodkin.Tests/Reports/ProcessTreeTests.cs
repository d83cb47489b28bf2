namespace Bodkin.Tests.Reports;

/// <summary>Each process and each program writes a report of its own.</summary>
public sealed class ProcessTreeTests : ReportTest
{
    [Fact]
    public void Children_append_their_pids()
    {
        var pids = Pids("work fork pid work work fork pid work work work");

        ExpectReports((DefaultReport, 1), ($"{DefaultReport}.{pids[0]}", 2), ($"{DefaultReport}.{pids[1]}", 3));
    }

    [Fact]
    public void Percent_p_becomes_the_pid_in_every_process()
    {
        var pids = Pids("pid work fork pid work work", "-o", "r-%p.txt");

        ExpectReports(($"r-{pids[0]}.txt", 1), ($"r-{pids[1]}.txt", 2));
    }

    [Theory]
    [InlineData("chdir")]
    [InlineData("use-up-descriptors")]
    [InlineData("no-descriptors")]
    public void A_child_reports_beside_its_parent_whatever_it_inherits(string action)
    {
        Directory.CreateDirectory(Scratch["elsewhere"]);

        var pids = Pids($"{action} fork pid work", "-o", "r");

        ExpectReports(("r", 0), ($"r.{pids[0]}", 1));
    }

    [Fact]
    public void A_child_that_crashes_leaves_a_report()
    {
        var outcome = Actions("fork pid work crash").Under("inscount", "-o", "r").Run();

        outcome.Expect(Ending.Exit(128 + (int)Signal.Segmentation));
        ExpectReports(("r", 0), ($"r.{outcome.OutputLines[0]}", 1));
    }

    [Theory]
    [InlineData("exec")]
    [InlineData("spawn")]
    public void A_new_program_runs_natively_unless_it_is_followed(string start)
    {
        Pids($"work {start} work work fork work");

        ExpectReports((DefaultReport, 1));
    }

    [Fact]
    public void Each_followed_program_takes_the_next_free_name()
    {
        var pid = Pids("pid work exec work work exec work work work exec", "-o", "r", "--follow-exec")[0];

        ExpectReports(("r", 1), ($"r.{pid}", 2), ($"r.{pid}.1", 3), ($"r.{pid}.2", 0));
    }

    [Fact]
    public void Followed_programs_number_an_expanded_name()
    {
        var pid = Pids("pid work exec work work exec", "-o", "r-%p", "--follow-exec")[0];

        ExpectReports(($"r-{pid}", 1), ($"r-{pid}.1", 2), ($"r-{pid}.2", 0));
    }

    [Fact]
    public void A_forked_child_reports_before_and_after_exec()
    {
        var pid = Pids("fork pid work exec work work", "-o", "r", "--follow-exec")[0];

        ExpectReports(("r", 0), ($"r.{pid}", 1), ($"r.{pid}.1", 2));
    }

    [Fact]
    public void A_spawned_program_reports_once()
    {
        var pid = Pids("work spawn pid work work", "-o", "r", "--follow-exec")[0];

        ExpectReports(("r", 1), ($"r.{pid}", 2));
    }

    [Fact]
    public void A_followed_program_reports_in_the_starting_folder()
    {
        Directory.CreateDirectory(Scratch["elsewhere"]);

        var pid = Pids("pid chdir close-range exec work", "-o", "r", "--follow-exec")[0];

        ExpectReports(("r", 0), ($"r.{pid}", 1));
    }

    [Fact]
    public void A_followed_program_keeps_the_options_of_the_tool()
    {
        var program = Compiler.Build("counts/tallied/one_thread.S");

        var outcome = Command("env", program).Under("inscount", "--follow-exec", "--rep-iterations").Run();

        // The program tallies its one REP instruction, of 64 iterations, as one.
        var tally = BitConverter.ToInt64(outcome.ExpectSuccess().OutputBytes);
        Assert.Equal(tally + 63, Product.ReadCount(Scratch[$"{DefaultReport}.{outcome.ProcessId}"]));
    }

    [Theory]
    [InlineData("exec \"$0\" one")]
    [InlineData("exec -c -a renamed \"$0\" '' $'\\xff' -- --help")]
    [InlineData("trap '' PIPE USR1; export DOTNET_GCHeapHardLimit=1000; exec \"$0\" 7</dev/null")]
    public void Following_an_exec_leaves_no_trace(string script)
    {
        var shell = Command("/bin/bash", "-c", script, Probes.ShowStart);

        var outcome = shell.Under("inscount", "--follow-exec").Run().ExpectSameAs(shell.Run().ExpectSuccess());

        Assert.NotEqual(0, Product.ReadCount(Scratch[$"{DefaultReport}.{outcome.ProcessId}"]));
    }

    [Fact]
    public void An_exec_that_is_not_followed_leaves_no_trace()
    {
        var shell = Command("/bin/bash", "-c", "trap '' USR1; exec \"$0\" one", Probes.ShowStart);

        shell.Under("inscount", "--no-follow-exec").Run().ExpectSameAs(shell.Run().ExpectSuccess());
    }

    /// <summary>Runs the actions under inscount, and returns what each "pid" printed.</summary>
    private string[] Pids(string actions, params string[] options) =>
        Actions(actions).Under("inscount", options).Run().ExpectSuccess().OutputLines;
}
