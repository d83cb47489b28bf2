using System.Collections;

namespace Bodkin.Tests.CommandLine;

/// <summary>The script ./bodkin. It may rebuild the executable, so no other test runs beside these.</summary>
[CollectionDefinition(nameof(LauncherTests), DisableParallelization = true)]
[Collection(nameof(LauncherTests))]
public sealed class LauncherTests : ScratchTest
{
    private static readonly string Launcher = Path.Combine(Repository.Root, "bodkin");

    /// <summary>Any build happens here, with the developer's own settings for the SDK.</summary>
    public LauncherTests()
    {
        var variables = Environment.GetEnvironmentVariables().Cast<DictionaryEntry>();
        var build = Command(Launcher, "--version") with
        {
            Environment = [.. variables.Select(variable => $"{variable.Key}={variable.Value}")],
            TimeLimit = TimeSpan.FromMinutes(10),
        };
        build.Run().ExpectSuccess();
    }

    [Theory]
    [InlineData]
    [InlineData("Z=last", "A=first", "TEXT=two\nlines", "EMPTY=")]
    [InlineData("PWD=/elsewhere", "OLDPWD=/before", "SHLVL=7", "_=underscore", "IFS=x", "PS1=prompt")]
    [InlineData("dotted.name=1", "dashed-name=2", "DOTNET_gcServer=1")]
    public void The_program_starts_as_it_would_natively(params string[] variables)
    {
        var program = Command(Probes.ShowStart, "", "two words", "*").WithVariables(variables);

        program.Behind(Launcher, "run", "--").Run().ExpectSameAs(program.Run().ExpectSuccess());
    }

    [Fact]
    public void The_launcher_becomes_the_program_and_reports_in_the_folder_of_its_caller()
    {
        var outcome = Command(Launcher, "inscount", "--", Probes.Actions, "pid", "abort").Run();

        outcome.Expect(Ending.Death(Signal.Abort)).ExpectOutput($"{outcome.ProcessId}\n");
        Assert.Equal(["inscount.out"], Scratch.Files());
    }

    [Fact]
    public void The_launcher_works_through_a_symbolic_link()
    {
        File.CreateSymbolicLink(Scratch["link"], Launcher);

        Command("./link", "run", "--", "/bin/echo", "hello").Run().ExpectSuccess().ExpectOutput("hello\n");
    }
}
