using System.Text;

namespace Bodkin.Tests.UserTools;

/// <summary>A tool in one file, from its first run on.</summary>
public sealed class FileToolTests(BuiltCounter counter) : IClassFixture<BuiltCounter>
{
    private readonly Workshop workshop = counter.Workshop;

    [Fact]
    public void A_build_leaves_no_trace_in_what_the_program_inherits()
    {
        Assert.Subset(
            counter.Native.ExpectSuccess().OutputLines.ToHashSet(),
            new HashSet<string> { "argument a<ff>", "variable N<fe>=<ff>", "ignored 17", "blocked 15", "input" });
        Assert.All(counter.FirstRuns, run => run.ExpectSameAs(counter.Native));
    }

    [Fact]
    public void Nor_does_a_start_from_the_cache() =>
        counter.Awkwardly(workshop.Executable, "counter.cs", "--").Run().ExpectSameAs(counter.Native);

    [Theory]
    [InlineData("XDG_CACHE_HOME=$PWD/caches")]
    [InlineData("-u XDG_CACHE_HOME HOME=$PWD/home")]
    public void A_start_from_the_cache_does_not_wait_for_the_runtime(string variables)
    {
        workshop.Scratch.Command(workshop.Executable).InShell($"""
            mkdir -p home && ln -sfT ../caches home/.cache &&
            env {variables} strace -o calls -e execve,sched_getaffinity "$1" counter.cs -- /bin/true
            """).Run().ExpectSuccess();

        // The runtime counts the processors as it starts.
        Assert.Equal(
            ["execve", "execve", "sched_getaffinity"],
            File.ReadLines(workshop.Scratch["calls"]).Take(3).Select(call => call.Split('(')[0]));
    }

    [Fact]
    public void A_long_source_and_a_shortcut_that_leads_nowhere_take_the_ordinary_way()
    {
        workshop.Write("long.cs", $"{counter.Text}//{new string('x', 100_000)}");
        workshop.Scratch.Command("cp", "-a", "caches", "trimmed").Run().ExpectSuccess();
        Array.ForEach(Directory.GetFiles(workshop.Scratch["trimmed/bodkin"], "*."), File.Delete);

        workshop.Cached("long.cs", "--", "/bin/true").ExpectError(Product.OwnFailure, Workshop.NoSdkMessage);
        workshop.WithoutSdk(workshop.Executable, "counter.cs", "--", "/bin/true")
            .WithVariables($"XDG_CACHE_HOME={workshop.Scratch["trimmed"]}").Run()
            .ExpectError(Product.OwnFailure, Workshop.NoSdkMessage);
    }

    [Fact]
    public void Runs_that_start_together_share_one_build_and_leave_no_folder()
    {
        Assert.Equal(["publish"], File.ReadAllLines(workshop.Scratch["dotnet.log"]));
        Assert.Empty(Directory.GetDirectories(workshop.Cache));
    }

    [Theory]
    [InlineData("counter.cs", "counter.out")]
    [InlineData($"{Workshop.OddName}/{Workshop.OddName}.cs", $"{Workshop.OddName}.out")]
    [InlineData("two.dots.CS", "two.dots.out")]
    public void The_new_tool_counts_exactly_and_its_report_is_named_after_its_file(string file, string report)
    {
        workshop.Write(file, counter.Text);

        workshop.ExpectTally(workshop.Cached(file, "--", Workshop.Tallied), report);
    }

    [Fact]
    public void The_tool_can_be_debugged() => Assert.Contains(
        "Triggered breakpoint #1",
        workshop.WithSdk(
            workshop.Executable, "gdb", "-batch", "-nx", "-ex", "monitor break if store to counter", "-ex", "continue",
            "-t", "counter.cs", "--", Compiler.Build("debugger/basics.c")).Run().Error);

    [Fact]
    public void A_path_need_not_be_utf8() =>
        workshop.WithoutSdk(workshop.Executable, Workshop.Tallied)
            .InShell("""/bin/cp counter.cs $'\xff.cs' && "$1" $'\xff.cs' -o $'\xfe' -- "$2" && test -s $'\xfe'""")
            .Run().ExpectSuccess();

    [Theory]
    [InlineData("utf-8", true, "\n")]
    [InlineData("utf-8", false, "\r\n")]
    [InlineData("utf-8", false, "\r")]
    [InlineData("utf-16", true, "\r\n")]
    [InlineData("utf-16", false, "\n")]
    [InlineData("utf-16BE", true, "\n")]
    [InlineData("utf-32", true, "\n")]
    public void The_same_text_is_the_same_tool_however_it_is_saved(string encoding, bool hasMark, string lineEnd)
    {
        var text = (hasMark ? "\uFEFF" : "") + counter.Text.ReplaceLineEndings(lineEnd);
        File.WriteAllBytes(workshop.Scratch["saved.cs"], Encoding.GetEncoding(encoding).GetBytes(text));

        workshop.ExpectTally(workshop.Cached("saved.cs", "--", Workshop.Tallied), "saved.out");
    }

    [Fact]
    public void An_edited_tool_needs_a_new_build()
    {
        workshop.Write("edited.cs", counter.Text.Replace("+=", "-="));

        workshop.Cached("edited.cs", "--", "/bin/true").ExpectError(Product.OwnFailure, Workshop.NoSdkMessage);
    }

    [Fact]
    public void Another_engine_needs_a_new_build()
    {
        workshop.Scratch.Command("cp", "-r", Workshop.OddName, "newer").Run().ExpectSuccess();
        var newer = workshop.WithoutSdk("newer/bodkin", "counter.cs", "--", "/bin/true");
        newer.Run().ExpectSuccess();

        File.AppendAllText(workshop.Scratch["newer/sdk/identity"], "another hash");

        newer.Run().ExpectError(Product.OwnFailure, Workshop.NoSdkMessage);
    }

    [Theory]
    [InlineData("counter.cs --follow-exec")]
    [InlineData("-follow_execv -t counter.cs")]
    [InlineData("-follow_execv -t inscount")]
    [InlineData("-follow_execv 1 -t inscount")]
    public void Two_execs_are_followed(string start)
    {
        var outcome = workshop.Cached(
            [.. start.Split(' '), "-o", "exec", "--", "/usr/bin/env", "/usr/bin/env", Workshop.Tallied]);

        workshop.ExpectTally(outcome, $"exec.{outcome.ProcessId}.1");
    }

    [Theory]
    [InlineData("counter.cs")]
    [InlineData("inscount")]
    public void Pins_form_follows_no_exec_unless_asked(string tool)
    {
        workshop.ExpectTally(workshop.Cached("-t", tool, "-o", "pin", "--", Workshop.Tallied), "pin");
        workshop.Cached("-t", tool, "-o", "pin", "--", "/usr/bin/env", "/bin/true").ExpectSuccess();

        Assert.Equal(["pin"], workshop.Scratch.Files("pin*"));
    }

    [Fact]
    public void Build_writes_an_executable_that_needs_nothing_else()
    {
        workshop.Write("alone", "an older one");
        workshop.Cached("build", "counter.cs", "-o", "alone").ExpectSuccess().ExpectOutput("");

        var run = workshop.Scratch.Command("./alone", "--", Workshop.Tallied) with { Environment = [] };

        workshop.ExpectTally(run.Run(), "alone.out");
    }

    [Fact]
    public void Build_names_an_output_that_it_cannot_write() =>
        workshop.Cached("build", "counter.cs", "-o", "absent/tool")
            .ExpectError(Product.OwnFailure, "absent/tool", "no such file");
}
