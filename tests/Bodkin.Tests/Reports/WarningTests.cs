namespace Bodkin.Tests.Reports;

/// <summary>A report that lacks what the user would expect comes with a line that says why.</summary>
public sealed class WarningTests : ReportTest
{
    private const string Unfollowed =
        "bodkin: warning: the program executes /bin/true, which runs natively; --follow-exec would include it\n";

    private Command Wrapper => Command("/bin/sh", "-c", "exec /bin/true");

    [Theory]
    [InlineData("run")]
    [InlineData("inscount")]
    [InlineData("functrace", "--probe", "--match", "getenv")]
    public void A_wrapper_s_exec_is_pointed_out(string tool, params string[] options) =>
        Assert.Equal(Unfollowed, Errors(Wrapper.Under(tool, options)));

    [Theory]
    [InlineData("--follow-exec")]
    [InlineData("--no-follow-exec")]
    public void An_exec_that_the_user_has_thought_of_is_not(string option) =>
        Assert.Empty(Errors(Wrapper.Under("inscount", option)));

    [Theory]
    [InlineData("fork exec")]
    [InlineData("spawn")]
    [InlineData("failed-exec")]
    public void Nor_is_a_child_s_exec_or_that_of_a_missing_file(string actions) =>
        Assert.Empty(Errors(Actions(actions).Under("inscount")));

    [Fact]
    public void The_warning_reaches_the_user_though_the_program_has_redirected_its_errors() =>
        Assert.Equal(Unfollowed, Errors(Command("/bin/sh", "-c", "exec /bin/true 2>/dev/null").Under("inscount")));

    [Fact]
    public void An_exec_that_fails_after_all_is_taken_back()
    {
        // The shell reads a script without a #! line itself, once the kernel has refused it.
        var shell = Command("/bin/bash", "-c", "exec ./script");
        Command("/bin/sh", "-c", "echo : >script; chmod +x script").Run().ExpectSuccess();

        Assert.Matches(@"\A.*executes .*script.*\n.*that exec has failed.*\n\z", Errors(shell.Under("inscount")));
    }

    [Fact]
    public void A_program_that_cannot_be_followed_is_pointed_out()
    {
        Command("/bin/sh", "-c", "cp /bin/true setuid; chmod u+s setuid").Run().ExpectSuccess();
        var shell = Command("/bin/sh", "-c", "exec ./setuid").Under("run", "--follow-exec");

        Assert.Matches(@"\A.*setuid, which runs natively: --follow-exec cannot load it\n\z", Errors(shell));
    }

    [Theory]
    [InlineData(0)]
    [InlineData(1000)]
    public void A_window_past_the_end_says_how_long_the_program_was(int excess)
    {
        var program = Command(Compiler.Build("counts/tallied/one_thread.S"));
        var tally = BitConverter.ToInt64(program.Run().ExpectSuccess().OutputBytes);

        Assert.Equal(
            $"bodkin: warning: --skip {tally + excess} is past the end: the first thread ran {tally} instructions\n",
            Errors(program.Under("inscount", "--skip", $"{tally + excess}", "--only-routine", "*")));
        Assert.Empty(Errors(program.Under("inscount", "--skip", $"{tally - 1}")));
    }

    [Theory]
    [InlineData("inscount --only-routine work --only-routine wrok", "--only-routine 'wrok' matched no code that ran")]
    [InlineData("inscount --only-routine work --only-image lib*", "--only-image 'lib*' matched no code that ran")]
    [InlineData("inscount --only-image * --only-image x", "--only-image 'x' matched no code that ran")]
    [InlineData("functrace --match work --match wrok", "--match 'wrok' matched no routine")]
    [InlineData("bbv --thread 1", "--thread 1 never existed: the last thread was number 0")]
    [InlineData("champsim --thread 7", "--thread 7 never existed: the last thread was number 0")]
    public void A_choice_that_selects_nothing_is_named_once(string tool, string warning)
    {
        var words = tool.Split(' ');

        Assert.Equal($"bodkin: warning: {warning}\n", Errors(Actions("work fork").Under(words[0], words[1..])));
    }

    private static string Errors(Command command) => command.Run().ExpectSuccess().Error;
}
