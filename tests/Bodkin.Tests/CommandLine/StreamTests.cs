namespace Bodkin.Tests.CommandLine;

public sealed class StreamTests : ScratchTest
{
    [Fact]
    public void Every_byte_of_stdin_reaches_stdout()
    {
        var bytes = new byte[300_000];
        new Random(1).NextBytes(bytes);
        File.WriteAllBytes(Scratch["input"], bytes);

        var outcome = (Command("/bin/cat") with { InputFile = Scratch["input"] }).Under("inscount").Run();

        Assert.Equal(bytes, outcome.ExpectSuccess().OutputBytes);
    }

    [Fact]
    public void Stdout_and_stderr_stay_apart() =>
        ExpectNativeBehaviour(Command("/bin/sh", "-c", "echo out; echo error >&2"))
            .ExpectOutput("out\n").ExpectErrorMatch(@"\Aerror\n\z");

    [Fact]
    public void Other_descriptors_are_inherited()
    {
        var outcome = ExpectNativeBehaviour(
            Command(Probes.ShowStart), command => command.InShell("""exec env -i "$@" 3</dev/null 9>>log"""));

        Assert.Contains("descriptor 9 ", outcome.Output);
    }

    [Theory]
    [InlineData("<&-", 0b001)]
    [InlineData(">&-", 0b010)]
    [InlineData("2>&-", 0b100)]
    [InlineData("<&- >&- 2>&-", 0b111)]
    public void Closed_streams_stay_closed_and_the_report_stays_clean(string redirections, int closed)
    {
        Command(Compiler.Build("probes/closed_streams.c")).Under("inscount", "--stats")
            .InShell($"""exec "$@" {redirections}""").Run().Expect(Ending.Exit(closed));

        Assert.NotEqual(0, Product.ReadCount(Scratch["inscount.out"]));
    }

    [Fact]
    public void A_broken_pipe_ends_the_program() =>
        ExpectNativeBehaviour(Command("yes"), command => command.InShell("""
            "$@" | head -n 1; echo "${PIPESTATUS[0]}"
            """))
        .ExpectOutput("y\n141\n");

    [Fact]
    public void On_a_terminal_one_closing_line_gives_the_result_and_the_report()
    {
        var outcome = Command(Probes.Actions, "fork", "pid").Under("inscount").InTerminal(">output").Run();

        var report = Scratch["inscount.out"];
        outcome.ExpectSuccess().ExpectOutput($"bodkin: Count {Product.ReadCount(report)} (report in {report})\r\n");
        Assert.Matches(@"\A\d+\n\z", File.ReadAllText(Scratch["output"]));
    }

    [Fact]
    public void A_terminal_on_stdout_alone_gets_no_closing_line()
    {
        Command("/bin/echo", "hello").Under("inscount").InTerminal("2>errors").Run()
            .ExpectSuccess().ExpectOutput("hello\r\n");

        Assert.Empty(File.ReadAllText(Scratch["errors"]));
    }

    [Fact]
    public void The_terminal_and_its_settings_are_left_alone() =>
        ExpectNativeBehaviour(Command("stty", "-a"), command => command.InTerminal()).ExpectSuccess();
}
