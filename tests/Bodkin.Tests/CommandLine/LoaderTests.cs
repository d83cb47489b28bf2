namespace Bodkin.Tests.CommandLine;

public sealed class LoaderTests : ScratchTest
{
    private const string GlibcInterpreter = "/lib64/ld-linux-x86-64.so.2";

    [Theory]
    [InlineData("show_start.c", "-pie")]
    [InlineData("show_start.c", "-no-pie")]
    [InlineData("show_start.c", "-static")]
    [InlineData("show_start.c", "-static-pie")]
    [InlineData("show_start.c", "-Wl,-z,max-page-size=0x200000")]
    [InlineData("show_start.c", "-Wl,-z,noseparate-code")]
    [InlineData("show_start_musl.c", "-pie")]
    [InlineData("show_start_musl.c", "-static")]
    public void Every_kind_of_executable_starts(string source, string linking) =>
        ExpectNativeBehaviour(Command(Compiler.Build($"probes/{source}", linking), "one")).ExpectSuccess();

    [Fact]
    public void Bodkin_runs_under_itself() =>
        ExpectNativeBehaviour(Command(Probes.ShowStart, "one").Under("run")).ExpectSuccess();

    [Fact]
    public void The_interpreter_runs_as_a_program()
    {
        ExpectNativeBehaviour(Command(GlibcInterpreter, "--argv0", "renamed", Probes.ShowStart, "one")).ExpectSuccess();
        ExpectNativeBehaviour(Command(GlibcInterpreter, "--version")).ExpectSuccess();
    }

    [Theory]
    [InlineData("#!{0}\n")]
    [InlineData("#!{0}")]
    [InlineData("#!{0} option\n")]
    [InlineData("#! \t{0} \t one argument  with spaces \t\nthe body\n")]
    [InlineData("#!{0} option\r\n")]
    public void A_script_passes_what_the_kernel_would(string firstLine)
    {
        File.CreateSymbolicLink(Scratch["interpreter"], Probes.ShowStart);
        Scratch.WriteExecutable("script", firstLine.Replace("{0}", "./interpreter"));

        ExpectNativeBehaviour(Command("./script", "one", "two")).ExpectSuccess();
    }

    [Fact]
    public void The_interpreter_of_a_script_may_be_a_script()
    {
        File.CreateSymbolicLink(Scratch["level0"], Probes.ShowStart);
        for (var level = 1; level <= 4; level++)
        {
            Scratch.WriteExecutable($"level{level}", $"#!./level{level - 1} option{level}\n");
        }

        ExpectNativeBehaviour(Command("./level4", "one")).ExpectSuccess();
    }

    [Fact]
    public void A_shell_script_runs()
    {
        Scratch.WriteExecutable("script", "#!/bin/sh -e\necho \"$0 $1\"\nfalse\necho unreached\n");

        ExpectNativeBehaviour(Command("./script", "one")).Expect(Ending.Exit(1)).ExpectOutput("./script one\n");
    }

    [Theory]
    [InlineData("first:second", "first/guest")]
    [InlineData("absent:unexecutable:folder:second:first", "second/guest")]
    [InlineData("absent::first", "guest")]
    public void The_path_is_searched_as_execvp_does(string path, string winner)
    {
        foreach (var candidate in new[] { "guest", "first/guest", "second/guest", "unexecutable/guest" })
        {
            Scratch.WriteExecutable(candidate, $"#!/bin/sh\necho {candidate}\n");
        }

        File.SetUnixFileMode(Scratch["unexecutable/guest"], UnixFileMode.UserRead);
        Directory.CreateDirectory(Scratch["folder/guest"]);

        ExpectNativeBehaviour(Command("guest"), command => command.Behind("/usr/bin/env", $"PATH={path}"))
            .ExpectOutput($"{winner}\n");
    }

    [Fact]
    public void A_program_found_on_the_path_keeps_its_bare_name() =>
        ExpectNativeBehaviour(
            Command("show_start"),
            command => command.Behind("/usr/bin/env", $"PATH={Path.GetDirectoryName(Probes.ShowStart)}"))
        .ExpectSuccess();

    [Fact]
    public void Without_a_path_the_default_folders_are_searched() =>
        ExpectNativeBehaviour(Command("echo", "found"), command => command.Behind("/usr/bin/env", "-i"))
            .ExpectOutput("found\n");
}
