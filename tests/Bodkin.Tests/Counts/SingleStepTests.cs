namespace Bodkin.Tests.Counts;

/// <summary>Counts against an oracle that single-steps the native program.</summary>
public sealed class SingleStepTests
{
    /// <summary>
    /// glibc's ld.so takes a few dozen instructions more or fewer from one native run to the next, out of about
    /// 100,000, as its stack and libraries move. A static PIE sorts its mappings by address, and under Bodkin finds the
    /// vDSO above itself rather than below. Every other program here is compared exactly.
    /// </summary>
    private const int AddressDependentInstructions = 200;

    public static TheoryData<string> Programs => [.. ProgramSource.FindAll("counts/stepped")];

    [Fact]
    public void The_oracle_finds_a_count_known_by_construction()
    {
        var executable = Compiler.Build("counts/tallied/one_thread.S");
        using var scratch = new Scratch();
        using var counter = new Counter(executable);
        var tally = BitConverter.ToInt64(scratch.Command(executable).Run().ExpectSuccess().OutputBytes);

        // The program has one REP instruction, of 64 iterations.
        Assert.Equal((tally, tally + 63), counter.SingleStep());
    }

    [Theory]
    [MemberData(nameof(Programs))]
    public void Every_tool_agrees_with_the_oracle(string program) =>
        ExpectOracleCounts(Compiler.Build($"counts/stepped/{program}"));

    [Theory]
    [InlineData("sort.c", "-static")]
    [InlineData("sort_musl.c", "-no-pie")]
    [InlineData("sort_musl.c", "-static")]
    [InlineData("sort_musl.c", "-pie")]
    public void A_libc_program_is_counted_exactly(string program, string linking) =>
        ExpectOracleCounts(Compiler.Build($"counts/linked/{program}", linking));

    [Fact]
    public void Counting_starts_at_the_first_instruction_of_the_interpreter()
    {
        var interpreter = Compiler.Build("counts/linked/interpreter.S");
        ExpectOracleCounts(Compiler.Build("counts/linked/interpreted.S", $"-Wl,--dynamic-linker={interpreter}"));
    }

    [Theory]
    [InlineData("-pie")]
    [InlineData("-static-pie")]
    public void A_glibc_program_that_looks_at_its_addresses_is_counted_from_its_start(string linking)
    {
        using var counter = new Counter(Compiler.Build("counts/linked/sort.c", linking));
        var expected = counter.SingleStep().Instructions;
        Assert.All(Counter.Tools, tool => Assert.InRange(
            counter.Under(tool), expected - AddressDependentInstructions, expected + AddressDependentInstructions));
    }

    private static void ExpectOracleCounts(string executable)
    {
        using var counter = new Counter(executable);
        var (instructions, repIterations) = counter.SingleStep();
        Assert.Multiple(
            () => Assert.All(Counter.Tools, tool => Assert.Equal(instructions, counter.Under(tool))),
            () => Assert.All(Counter.Tools, tool => Assert.Equal(
                ("other vendor", instructions), ("other vendor", counter.Under(tool, Product.OtherVendor)))),
            () => Assert.Equal(("paired", instructions), ("paired", counter.Under("inscount", Product.PairedCalls))),
            () => Assert.Equal(
                ("--rep-iterations", repIterations),
                ("--rep-iterations", counter.Under("inscount", "--rep-iterations"))));
    }
}
