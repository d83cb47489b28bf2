namespace Bodkin.Tests.Api;

public sealed class HostTests : ApiTest
{
    [Theory]
    [InlineData("Settings", "False 12 0.5 none Red")]
    [InlineData("Settings --loud --depth 0x20 --share 0.25 --title été --colour green", "True 32 0.25 été Green")]
    [InlineData("Settings --depth -3 --watch 0xff --watch 16", "False -3 0.5 none Red 0xff 0x10")]
    [InlineData("Settings --depth=4 --title=a=b", "False 4 0.5 a=b Red")]
    public void Options_are_typed(string tool, string values) => Run(tool, "flow.S").Exits(0).Reports(values);

    [Theory]
    [InlineData("--depth deep", "--depth.*deep|deep.*--depth")]
    [InlineData("--depth 99999999999", "--depth")]
    [InlineData("--depth", "--depth")]
    [InlineData("--watch -1", "--watch")]
    [InlineData("--colour blue", "red.*green")]
    [InlineData("--colour 1", "red.*green")]
    [InlineData("--dept 1", "Did you mean '--depth'")]
    [InlineData("--share 2", "--share cannot exceed 1")]
    public void A_bad_option_is_a_usage_error(string options, string message) =>
        Under($"Settings {options}", "system_calls.S").Run().ExpectError(Product.UsageError, message).ExpectOutput("");

    [Theory]
    [InlineData(@"\ATests a part of the API\.")]
    [InlineData(@"--loud +Say more\.")]
    [InlineData(@"--depth \S+ +How deep to go\..*12")]
    [InlineData(@"--colour.*red.*green")]
    [InlineData(@"--watch \S+ +An address to watch\.")]
    [InlineData(@"(?s)^(?=.*--explain)(?=.*--only-image)(?=.*--only-routine)(?=.*--skip)(?=.*--length)")]
    public void Help_is_generated(string pattern) =>
        Assert.Matches(pattern, Command(Product.ApiTools, "Settings", "--help").Run().ExpectSuccess().Output);

    [Fact]
    public void A_tool_s_files_are_out_of_the_program_s_way()
    {
        Run("OwnFiles", "descriptors.c").Prints("3 2");

        Assert.Equal("1\n2\n", File.ReadAllText(Scratch["early"]));
        Assert.Equal("1\n2\n", File.ReadAllText(Scratch["late"]));
    }

    [Theory]
    [InlineData("ConsoleError", "step 1\nstep 2\n")]
    [InlineData("Warn", "bodkin: step 1\nbodkin: step 2\n")]
    public void Messages_go_to_the_original_stderr(string tool, string messages) =>
        Assert.Equal(messages, Run(tool, "descriptors.c").Prints("3 2").Outcome.Error);

    [Fact]
    public void The_console_works_around_threads_signals_and_forks()
    {
        Assert.Equal(6010, Run("ConsoleError", "threads.c").Exits(5).Outcome.Error.Count(letter => letter == '\n'));
        Run("ConsoleError", "family.c").Exits(0).Outcome.ExpectErrorMatch("step 4\nstep 100\n(.*\n){2}step 5\n");
    }

    [Fact]
    public void A_tool_can_fail() =>
        Under("Fail", "system_calls.S").Run().ExpectError(Product.OwnFailure, "that is enough").ExpectOutput("hello\n");

    [Fact]
    public void An_exception_in_a_callback_is_a_failure() =>
        Under("Throw", "flow.S").Run().ExpectError(Product.OwnFailure, "FormatException.*thrown on purpose");

    [Fact]
    public void A_tool_can_end_the_program() =>
        Run("Exit", "system_calls.S").Exits(17).Reports("exit 17").Outcome.ExpectOutput("");

    [Fact]
    public void A_report_can_be_binary_and_have_a_summary()
    {
        var shown = Under("Binary -o bytes", "flow.S").InTerminal().Run().ExpectSuccess().Output;

        Assert.Contains("three bytes in bytes", shown);
        Assert.Equal([0, 0xff, 0x80], File.ReadAllBytes(Scratch["bytes"]));
    }
}
