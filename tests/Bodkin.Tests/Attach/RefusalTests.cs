namespace Bodkin.Tests.Attach;

/// <summary>Whatever goes wrong, the user is told why, and the target is left as it was.</summary>
public sealed class RefusalTests : AttachTest
{
    [Theory]
    [InlineData("--pid 0", "--pid must be from 1")]
    [InlineData("--pid many", "whole number")]
    [InlineData("--duration 1 -- true", "--duration needs --pid")]
    [InlineData("--pid 2147483647 --duration -1", "number of seconds")]
    [InlineData("--pid 2147483647 -- true", "not both")]
    public void Mistaken_options(string options, string message) =>
        Bodkin(["inscount", .. options.Split(' ')]).ExpectError(Product.UsageError, message);

    [Fact]
    public void No_such_process()
    {
        Bodkin("inscount", "--pid", $"{int.MaxValue}").ExpectError(Product.OwnFailure, "no such process");
        Assert.Empty(Scratch.Files());
    }

    [Fact]
    public void No_permission()
    {
        using var target = StartTarget(Steps, "private");
        var command = Attaching(target, "inscount");
        (Environment.IsPrivilegedProcess ? command.Behind("setpriv", "--bounding-set=-sys_ptrace") : command).Run()
            .ExpectError(Product.OwnFailure, "permission denied", "ptrace_scope");
        FinishSteps(target, 1050);
    }

    [Fact]
    public void Already_traced()
    {
        using var target = StartTarget("strace", "-D", "-o", "/dev/null", Steps);
        ExpectRefusal(target, Attaching(target, "inscount"), @"already traced by process \d+ \(strace\)");
    }

    [Fact]
    public void Already_under_Bodkin()
    {
        using var target = StartTarget(Command(Steps).Under("run"));
        Attaching(target, "inscount").Run().ExpectError(Product.OwnFailure, "under Bodkin already");
        FinishSteps(target);
    }

    [Fact]
    public void A_32_bit_program()
    {
        using var target = StartTarget(Welcoming, Compiler.Build("attach/narrow.S"));
        target.WaitUntil(() => Status(target.Id, "Name") == "narrow" && Status(target.Id, "State")[0] == 'S');
        var before = Snapshot(target);
        Attaching(target, "inscount").Run().ExpectError(Product.OwnFailure, "32-bit");
        Assert.Equal(before, Snapshot(target));
    }

    [Fact]
    public void A_report_that_cannot_be_written()
    {
        using var target = StartTarget(Steps);
        ExpectRefusal(target, Attaching(target, "inscount", "-o", "nowhere/report"), "cannot write the report");
    }

    [Theory]
    [InlineData("-v 6000", "cannot map memory")]
    [InlineData("-v 100000", "short of memory")]
    [InlineData("-n 6", "too many open files")]
    public void A_failure_half_way_is_rolled_back(string limit, string message)
    {
        using var target = StartTarget(Command(Steps).InShell($"ulimit {limit}; exec \"$@\""));
        ExpectRefusal(target, Attaching(target, "inscount", "--duration", "0"), message);
    }

    [Theory]
    [InlineData("set-up", "failed in the set-up")]
    [InlineData("return", "could not start")]
    [InlineData("callback", "failed in the callback")]
    [InlineData("routine", "failed in the routine")]
    public void The_program_outlives_a_tool_that_fails(string place, string message)
    {
        using var target = StartTarget(Steps);
        ExpectRefusal(target, Attaching(target, "FailsWhenAttached", "--at", place), message);
    }

    private void ExpectRefusal(ChildProcess target, Command command, string message)
    {
        var before = Snapshot(target);
        command.Run().ExpectError(Product.OwnFailure, message);
        Assert.Equal(before, Snapshot(target));
        FinishSteps(target);
    }
}
