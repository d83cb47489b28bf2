namespace Bodkin.Tests.Sequences;

/// <summary>A seeded batch and its native results, to hold other runs against.</summary>
internal sealed class Comparison
{
    private readonly Layout layout;

    public Comparison(Layout layout, ulong seed)
    {
        this.layout = layout;
        Batch = new Batch(layout, Sequence.Generate(Layout.Capacity, seed));
        Native = Batch.Run(tool: null);
    }

    public Batch Batch { get; }

    public BatchResults Native { get; }

    public void ExpectNativeResults(string? tool)
    {
        var results = Batch.Run(tool);
        var differing = Enumerable.Range(0, Layout.Capacity).Where(index => results.Differs(Native, index)).ToArray();
        if (differing is [var first, ..])
        {
            var example = Shrink(Batch.Sequences[first], first, tool)
                ?? $"{Batch.Disassemble(first)}\n{results.Explain(Native, first)}";
            Assert.Fail($"{differing.Length} sequences differ or did not run. The first is number {first}:\n{example}");
        }

        results.Outcome.ExpectSameAs(Native.Outcome);
    }

    /// <summary>
    /// Describes the simplest form of a sequence that still differs, or returns null if no simpler one does.
    /// CsCheck's own shrinking would start thousands of processes. Keeping the slot keeps every address the same.
    /// </summary>
    private string? Shrink(Sequence sequence, int slot, string? tool)
    {
        foreach (var simpler in sequence.Simplifications())
        {
            var batch = new Batch(layout, [simpler], slot);
            var native = batch.Run(tool: null);
            var results = batch.Run(tool);
            if (results.Differs(native, slot))
            {
                return Shrink(simpler, slot, tool) ?? $"{batch.Disassemble(slot)}\n{results.Explain(native, slot)}";
            }
        }

        return null;
    }
}
