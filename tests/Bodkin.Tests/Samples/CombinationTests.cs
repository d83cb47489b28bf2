using Bodkin.Tests.Debugging;

namespace Bodkin.Tests.Samples;

/// <summary>Libraries that work together in one run.</summary>
public sealed class CombinationTests : DebuggerTest
{
    [Theory]
    [InlineData("profile")]
    [InlineData("deadspy")]
    public void A_profile_is_the_same_under_the_debugger(string tool)
    {
        const string Commands = """
            break square; continue; next; finish; delete; watch counter; continue; delete
            monitor break if store to table; continue; backtrace; monitor delete breakpoint 1; continue
            """;
        Under($"{tool} --format folded -o alone", "basics.c").Run();

        var (transcript, _) = Debug($"{tool} --format folded -o debugged --debug", "basics.c", Commands);

        Shows(transcript, "square (", "New value", "Triggered breakpoint #1", "fill (", "exited with code 07");
        Assert.NotEmpty(OwnPaths("alone"));
        Assert.Equal(OwnPaths("alone"), OwnPaths("debugged"));
    }

    [Fact]
    public void Provenance_is_recorded_under_the_debugger()
    {
        File.WriteAllText(Scratch["input"], "0123456789");
        using var served =
            Serve(Command(Product.Bodkin, "dtracker", "--debug", "--", "/bin/dd", "if=input", "of=copy"));

        var transcript = Debug(served, "set breakpoint pending on; tbreak write; continue; stepi 3; continue");

        served.Process.Wait().ExpectSuccess();
        Shows(transcript, "Temporary breakpoint 1,", "exited normally");
        Bodkin("prov", "origins", "copy").ExpectOutput($"0\t10\tSEQ\t{Scratch["input"]}\t0\n");
    }

    [Fact]
    public void Taintpaths_charges_taint_to_calling_contexts()
    {
        Command(Product.ApiTools, "taintpaths", "--", Compiler.Build("taint/jumps.c")).Run().ExpectSuccess();

        // Two of the three pointers are loaded by main, and one of those again by the return that it is pushed for.
        Assert.Equal(
            ["1 through_memory < main", "1 through_return < main", "2 main"],
            File.ReadLines(Scratch["taintpaths.out"]).Select(line => line.Split(" < _")[0].Split(" < sub_")[0])
                .Where(line => line.Split(' ')[1] is "main" or ['t', 'h', 'r', ..]).Order(StringComparer.Ordinal));
    }

    [Fact]
    public void A_handle_is_the_same_as_an_argument_and_from_a_slot()
    {
        Command(Compiler.Build("tools/calls.S")).Under("BothHandles").Run().ExpectSuccess();

        Assert.Equal("True\n", File.ReadAllText(Scratch["report"]));
    }

    // What the C library does depends on the addresses of that run.
    private string[] OwnPaths(string report) =>
    [
        .. File.ReadLines(Scratch[report])
            .Where(line => line.Split(';')[^1].Split(' ')[0] is "main" or "square" or "fill")
            .Order(StringComparer.Ordinal),
    ];
}
