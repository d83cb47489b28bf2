using System.Text.RegularExpressions;
using Bodkin.Tests.Api;

namespace Bodkin.Tests.Contexts;

/// <summary>
/// The library of calling contexts and data objects, through tools that report at a program's probes.
/// </summary>
public sealed class LibraryTests : ApiTest
{
    private static string Work => Compiler.Build("contexts/work.c");

    [Theory]
    [InlineData("-no-pie", false)]
    [InlineData("-static", false)]
    [InlineData("-static", true)]
    public void Paths_are_the_backtraces_of_gdb(string linking, bool isStripped)
    {
        var program = Compiler.Build("contexts/irregular.cpp", linking);
        var gdb = Command(
            "gdb", "-nx", "-batch", "-iex", "set debug-file-directory /nonexistent",
            "-x", Repository.Program("contexts/backtraces.py"), program).Run().ExpectSuccess();
        string[] expected = [.. gdb.OutputLines.Where(line => line.StartsWith("probe ", StringComparison.Ordinal))];
        if (isStripped)
        {
            Command("strip", "-o", "stripped", program).Run().ExpectSuccess();
        }

        var run = Run("Backtraces", isStripped ? Scratch["stripped"] : program).Prints("PASS");

        Assert.StartsWith("probe at the end:", expected[^1]);
        Assert.Equal(expected, run.RawLines);
    }

    [Fact]
    public void A_coroutine_keeps_its_path_and_a_thread_continues_its_creators() =>
        Run("FunctionPaths", Compiler.Build("contexts/coroutines.c")).Prints("PASS").Reports("""
            first starts: main start first_body
            first resumes: main start first_body yield
            scheduler: main resume
            second resumes: main start second_body yield
            scheduler: main resume
            first on a thread: main spawn THREAD[1] _start main start first_body yield
            first ends: main spawn THREAD[1] _start main start first_body
            scheduler: main spawn THREAD[1] adopt resume
            fiber has paused: main fibers enter_fiber
            fiber resumes: main fibers enter_fiber fiber_body pause_fiber
            fiber has paused: main fibers enter_fiber
            fiber resumes: main fibers enter_fiber fiber_body pause_fiber
            fiber after longjmp: main fibers enter_fiber fiber_body pause_fiber
            main after longjmp: main fibers
            grandchild: main spawn THREAD[2] child spawn THREAD[3] grandchild
            end: main
            """);

    [Fact]
    public void Paths_are_whole_when_the_options_hide_the_callers() =>
        Run("FunctionPaths --only-routine probe_here", $"{Work} replaced").Exits(0)
            .Reports("after a replacement: main calls_replaced");

    [Fact]
    public void A_path_follows_a_routine_that_the_tool_has_replaced() =>
        Run("FunctionPaths --replace", $"{Work} replaced").Exits(0).Reports("after a replacement: main calls_replaced");

    [Fact]
    public void One_path_has_one_handle_which_is_saved_reloaded_and_drawn()
    {
        var lines = Run("SavedContexts", $"{Work} probes").Exits(0).RawLines;

        Assert.Equal(["order 012012012", "same line True False", "visits 30 30 90"], lines[..3]);
        var middle = Array.IndexOf(lines, "reloaded");
        var path = Frames(lines[3..middle]);
        var line =
            Array.FindIndex(File.ReadAllLines(Repository.Program("contexts/work.c")), text => text.Contains("\"a\""));
        Assert.Matches(@"^\d+:0x\w+:xchg r15, r15:probe_here:", path[0]);
        Assert.Matches($@"^\d+:0x\w+:call 0x\w+:main:.*work\.c:{line + 1}$", path[1]);
        Assert.Contains("THREAD[0]_ROOT_CTXT", path[^1]);
        Assert.Equal(path, Frames(lines[(middle + 1)..]));
        var drawing = Command("dot", "-Tplain", "tree.dot").Run().ExpectSuccess().Output;
        Assert.Equal(1, Regex.Count(drawing, "(?m)^node .*\"probe_here"));

        static string[] Frames(string[] printed) => [.. printed.Where(text => Regex.IsMatch(text, @"^\d+:0x"))];
    }

    [Theory]
    [InlineData("shadow", "-pie")]
    [InlineData("tree", "-pie")]
    [InlineData("shadow", "-static")]
    public void Each_address_has_the_object_that_the_program_expects(string backEnd, string linking)
    {
        var lines = Run($"ObjectsAtProbes --back-end {backEnd}", Compiler.Build("contexts/objects.cpp", linking))
            .Prints("PASS").RawLines;

        Assert.InRange(lines.Length, 240, 300);
        Assert.All(lines, line => Assert.Equal(line.Split(" = ")[0], line.Split(" = ")[1]));
    }
}
