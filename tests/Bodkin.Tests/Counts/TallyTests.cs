using System.Runtime.InteropServices;

namespace Bodkin.Tests.Counts;

/// <summary>Counts that single-stepping cannot find, against what each program works out for itself.</summary>
public sealed class TallyTests : ScratchTest
{
    public static TheoryData<string> Tools => [.. Counter.Tools];

    public static MatrixTheoryData<string, string> ToolsAndPrograms =>
        new(Counter.Tools, ["threads.S", "timer_signals.S"]);

    [Theory]
    [MemberData(nameof(Tools))]
    public void Parallel_threads_lose_no_instruction(string tool) => ExpectOneReport(tool, "threads.S");

    [Theory]
    [MemberData(nameof(Tools))]
    public void Threads_that_outlive_the_main_thread_are_counted(string tool) =>
        ExpectOneReport(tool, "threads.S", "-DMAIN_EXITS_FIRST");

    [Theory]
    [MemberData(nameof(Tools))]
    public void Signals_that_interrupt_a_loop_keep_the_count_exact(string tool) =>
        ExpectOneReport(tool, "timer_signals.S");

    [Theory]
    [MemberData(nameof(Tools))]
    public void An_interrupted_rep_instruction_counts_once(string tool) =>
        ExpectOneReport(tool, "timer_signals.S", "-DINTERRUPT_REP");

    [Theory]
    [MemberData(nameof(Tools))]
    public void A_vfork_child_counts_in_the_report_of_its_parent(string tool) =>
        ExpectOneReport(tool, "child.S", "-DSHARED_MEMORY");

    [Theory]
    [MemberData(nameof(Tools))]
    public void A_forked_child_counts_from_zero(string tool)
    {
        var childThenParent = Tallies(tool, "child.S");

        var childReport = Assert.Single(Scratch.Files(), name => name != "count");
        long[] reported = [CountIn(childReport), CountIn("count")];
        Assert.Equal(childThenParent, reported);
    }

    [Theory]
    [MemberData(nameof(Tools))]
    public void Signals_keep_the_count_exact_when_calls_are_paired(string tool)
    {
        var run = Command(Compiler.Build("counts/tallied/timer_signals.S"))
            .Under(tool, ["-o", "count", .. Product.PairedCalls]).Run().ExpectSuccess();

        Assert.Equal(BitConverter.ToInt64(run.OutputBytes), CountIn("count"));
    }

    [Theory]
    [MemberData(nameof(ToolsAndPrograms))]
    public void Counts_are_exact_with_the_code_for_the_other_vendor_s_processors(string tool, string program)
    {
        var run = Command(Compiler.Build($"counts/tallied/{program}"))
            .Under(tool, ["-o", "count", .. Product.OtherVendor]).Run().ExpectSuccess();

        Assert.Equal(BitConverter.ToInt64(run.OutputBytes), CountIn("count"));
    }

    private void ExpectOneReport(string tool, string program, params string[] flags)
    {
        var tally = Assert.Single(Tallies(tool, program, flags));

        Assert.Equal(tally, CountIn(Assert.Single(Scratch.Files())));
    }

    private long[] Tallies(string tool, string program, params string[] flags)
    {
        var command = Command(Compiler.Build($"counts/tallied/{program}", flags));
        var output = command.Under(tool, "-o", "count").Run().ExpectSuccess().OutputBytes;
        return MemoryMarshal.Cast<byte, long>(output).ToArray();
    }

    private long CountIn(string report) => Product.ReadCount(Scratch[report]);
}
