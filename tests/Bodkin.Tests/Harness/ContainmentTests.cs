namespace Bodkin.Tests.Harness;

/// <summary>scripts/contain.sh. Each command here is small enough to be harmless if a limit fails.</summary>
public sealed class ContainmentTests : ScratchTest
{
    private const int TimedOut = 124, BrokeLimit = 125;
    private const string NoNamespaces = "There are no namespaces here";

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void The_status_and_the_output_are_the_commands(bool allowNamespaces) =>
        Contained(allowNamespaces, "sh", "-c", "echo hello; exit 7").Expect(Ending.Exit(7)).ExpectOutput("hello\n");

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Memory_that_is_touched_is_limited(bool allowNamespaces) =>
        Contained(allowNamespaces, "--memory", "50", "perl", "-e", "$n = 100 << 20; $text = 'x' x $n; sleep 100")
            .Expect(Ending.Exit(BrokeLimit)).ExpectErrorMatch(@"Stopped: \d+ MiB .* by perl, and the limit is 50\.");

    [Fact]
    public void Memory_that_is_only_reserved_is_not() =>
        Contained(allowNamespaces: true, "--memory", "200", Product.Bodkin, "run", "--", "sleep", "1").ExpectSuccess();

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void Tasks_are_limited(bool allowNamespaces) =>
        Contained(allowNamespaces, "--tasks", "10", "sh", "-c", "for n in $(seq 10); do sleep 100 & done; wait")
            .Expect(Ending.Exit(BrokeLimit)).ExpectErrorMatch(@"Stopped: 11 processes and threads .* limit is 10\.");

    [Fact]
    public void Time_is_limited() =>
        Contained(allowNamespaces: true, "--seconds", "1", "sleep", "100")
            .Expect(Ending.Exit(TimedOut)).ExpectErrorMatch("Stopped: the time limit of 1 s ran out");

    [Fact]
    public void The_command_is_an_ordinary_users_and_sees_no_other_process_unless_it_is_told_otherwise()
    {
        var outcome = Contained(allowNamespaces: true, "sh", "-c", """
            orphan=$(sleep 0.1 >/dev/null & echo $!)
            while grep -qs -e '^State:.[^Z]' /proc/$orphan/status; do sleep 0.1; done
            sleep 0.5
            [ -e /proc/$orphan ] || echo reaped
            [ $(id -u) = 0 ] || echo ordinary
            grep -q '^CapEff:.0*$' /proc/self/status && echo unprivileged
            grep -qs '[B]odkin\.Tests' /proc/[0-9]*/cmdline || echo alone
            """).ExpectSuccess();

        outcome.Expect(
            outcome.Error.Contains(NoNamespaces) || outcome.Output == "reaped\nordinary\nunprivileged\nalone\n",
            "containment, or a notice that there is none");
    }

    [Fact]
    public void A_tests_start_is_in_the_log_while_it_runs()
    {
        var log = Command("cat", TestLog.FileName).Run().ExpectSuccess().OutputLines;

        Assert.Contains(log, line =>
            line.EndsWith($" start {TestContext.Current.Test!.TestDisplayName}", StringComparison.Ordinal));
    }

    /// <summary>Waits for every descendant too, since each holds the output open.</summary>
    private Outcome Contained(bool allowNamespaces, params string[] words)
    {
        var command = Command([Path.Combine(Repository.Root, "scripts/contain.sh"), .. words]);
        if (allowNamespaces)
        {
            return command.Run();
        }

        Scratch.WriteExecutable("refusing/unshare", "#!/bin/sh\necho refused >&2; exit 1\n");
        return command.InShell("PATH=$PWD/refusing:$PATH exec \"$@\"").Run()
            .ExpectErrorMatch($@"\A{NoNamespaces} \(refused\); going on without");
    }
}
