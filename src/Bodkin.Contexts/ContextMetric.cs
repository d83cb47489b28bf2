namespace Bodkin.Contexts;

/// <summary>
/// A number for each context. Threads have contexts of their own, so adding to that of the running instruction needs no
/// lock. <see cref="CallingContexts.AddMetric"/> makes one.
/// </summary>
public sealed unsafe class ContextMetric
{
    private readonly CallingContexts _contexts;
    private readonly HandleArray _values = new();

    internal ContextMetric(CallingContexts contexts, string name, string unit)
    {
        (_contexts, Name, Unit) = (contexts, name, unit);
        contexts.Tool.OnForkedChild(_values.Clear);
    }

    /// <summary>What it measures.</summary>
    public string Name { get; }

    /// <summary><c>count</c> or <c>bytes</c>.</summary>
    public string Unit { get; }

    /// <summary>A context's own value, without those of its callees.</summary>
    public ref long this[uint handle] => ref _values.Start[handle];

    /// <summary>Inserts inline code that adds to the running context.</summary>
    /// <param name="site">A place at an instruction.</param>
    /// <param name="slot">That instruction's slot.</param>
    /// <param name="amount">A constant or a run-time value, for a <c>long</c>.</param>
    public void Add(CallSite site, uint slot, Argument amount) =>
        site.Call(Transfers.Count, _contexts.Path, _values.Start + slot, amount);

    /// <summary>
    /// Inserts code that counts a block's instructions. Each goes to the nearest one at or before it in its routine
    /// that the filter picks, or else to the routine's first.
    /// </summary>
    public void CountInstructions(Block block)
    {
        List<InstructionRun> runs;
        lock (_contexts.Tree.Lock)
        {
            runs = _contexts.Regions.Split(block);
        }

        // Within one region the frame stays the same, so any place will do.
        bool isOneRegion = runs.TrueForAll(run => run.Region == runs[0].Region);
        foreach (InstructionRun run in runs)
        {
            Add(isOneRegion ? block.Anywhere : block.Instructions[run.First].Before, run.Slot, (long)run.Count);
        }
    }
}
