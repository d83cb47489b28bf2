namespace Bodkin.Tests.CommandLine;

public sealed class EndingTests : ScratchTest
{
    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(127)]
    [InlineData(139)]
    [InlineData(255)]
    public void The_exit_status_is_that_of_the_program(int status) =>
        ExpectEnding(Command("/bin/sh", "-c", $"exit {status}"), Ending.Exit(status));

    [Theory]
    [InlineData(Signal.Hangup)]
    [InlineData(Signal.Interrupt)]
    [InlineData(Signal.Trap)]
    [InlineData(Signal.Abort)]
    [InlineData(Signal.Bus)]
    [InlineData(Signal.Arithmetic)]
    [InlineData(Signal.Kill)]
    [InlineData(Signal.User1)]
    [InlineData(Signal.Segmentation)]
    [InlineData(Signal.Pipe)]
    [InlineData(Signal.Terminate)]
    [InlineData(Signal.FirstRealTime)]
    public void A_fatal_signal_ends_the_process_by_that_signal(Signal signal) =>
        ExpectEnding(Command("/bin/sh", "-c", $"kill -{(int)signal} $$"), Ending.Death(signal));

    [Fact]
    public void The_program_has_the_pid_that_its_parent_started()
    {
        var outcome = Command(Probes.Actions, "pid").Under("inscount").Run();

        outcome.ExpectSuccess().ExpectOutput($"{outcome.ProcessId}\n");
    }

    private static void ExpectEnding(Command command, Ending ending) =>
        command.Under("inscount").Run().ExpectSameAs(ExpectNativeBehaviour(command).Expect(ending));
}
