using System.Collections.Concurrent;
using Iced.Intel;

namespace Bodkin.Tests.Sequences;

/// <summary>
/// Generated instruction sequences must leave the same registers, flags, memory and faults as they do natively.
/// That includes the flags that the manuals call undefined: one CPU gives the same values every time.
/// </summary>
public sealed class SequenceTests
{
    private const ulong FirstSoakSeed = 100;

    private static readonly string[] Tools = ["run", "inscount", "inline", "fullcall", "generated"];

    private static readonly Layout[] Layouts =
        [new(Placement.Near, false), new(Placement.Near, true), new(Placement.Far, false), new(Placement.Far, true)];

    private static readonly ConcurrentDictionary<Layout, Comparison> Comparisons = new();

    public static TheoryData<Placement, bool> EveryLayout =>
        [.. Layouts.Select(layout => (layout.Placement, layout.IsWritable))];

    public static TheoryData<Placement, bool, string> EveryLayoutAndTool =>
        [.. Layouts.SelectMany(layout => Tools.Select(tool => (layout.Placement, layout.IsWritable, tool)))];

    public static TheoryData<int> SoakRounds => [.. Enumerable.Range(0, 40)];

    [Theory]
    [MemberData(nameof(EveryLayoutAndTool))]
    public void Translated_sequences_end_in_the_native_state(Placement placement, bool writable, string tool) =>
        For(new Layout(placement, writable)).ExpectNativeResults(tool);

    [Theory]
    [Trait("Category", "Soak")]
    [MemberData(nameof(SoakRounds))]
    public void Sequences_from_other_seeds_end_in_the_native_state(int round)
    {
        var comparison = new Comparison(Layouts[round % Layouts.Length], FirstSoakSeed + (ulong)round);
        Assert.All(Tools, comparison.ExpectNativeResults);
    }

    [Theory]
    [MemberData(nameof(EveryLayout))]
    public void Native_runs_are_deterministic(Placement placement, bool writable) =>
        For(new Layout(placement, writable)).ExpectNativeResults(tool: null);

    [Theory]
    [MemberData(nameof(EveryLayout))]
    public void Some_sequences_fault_and_most_run_to_the_end(Placement placement, bool writable)
    {
        var native = For(new Layout(placement, writable)).Native;
        var faults = Enumerable.Range(0, Layout.Capacity).Count(index => native.FaultOf(index) != Signal.None);
        Assert.InRange(faults, 1, Layout.Capacity / 4);
    }

    [Fact]
    public void The_sequences_use_nearly_every_opcode()
    {
        var used = Layouts.SelectMany(CompletedInstructions).Select(pair => pair.Instruction.Code);
        Assert.InRange(Opcodes.All.Except(used).Count(), 0, Opcodes.All.Length / 20);
    }

    [Fact]
    public void The_sequences_cover_every_form_of_operand_that_the_cpu_has()
    {
        var farLayouts = Layouts.Where(layout => layout.Placement == Placement.Far);
        var used = farLayouts.SelectMany(CompletedInstructions).ToList();
        Assert.Empty(
            from form in OperandForms.All
            where HostCpu.Has(form.Feature) && !used.Any(pair => form.Matches(pair.Instruction, pair.Slot))
            select form.Name);
    }

    private static Comparison For(Layout layout) =>
        Comparisons.GetOrAdd(layout, _ => new Comparison(layout, seed: (ulong)Array.IndexOf(Layouts, layout)));

    /// <summary>The instructions of the sequences that end without a fault.</summary>
    private static IEnumerable<(Instruction Instruction, Slot Slot)> CompletedInstructions(Layout layout)
    {
        var comparison = For(layout);
        return from slot in comparison.Batch.Slots
               where comparison.Native.FaultOf(slot.Index) == Signal.None
               from instruction in comparison.Batch.Code[slot.Index].Decode()
               select (instruction, slot);
    }
}
