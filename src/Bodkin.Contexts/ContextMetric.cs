namespace Bodkin.Contexts;

/// <summary>
/// A number for each context. Threads have contexts of their own, so adding to that of the running instruction needs no
/// lock. <see cref="CallingContexts.AddMetric"/> makes one.
/// </summary>
public sealed unsafe class ContextMetric
{
    private readonly CallingContexts _contexts;
    private readonly HandleArray _values;

    internal ContextMetric(CallingContexts contexts, HandleArray values, string name, string unit)
    {
        (_contexts, _values, Name, Unit) = (contexts, values, name, unit);
        contexts.Tool.OnForkedChild(_values.Clear);
    }

    /// <summary>What it measures.</summary>
    public string Name { get; }

    /// <summary><c>count</c> or <c>bytes</c>.</summary>
    public string Unit { get; }

    /// <summary>A context's own value, without those of its callees.</summary>
    public ref long this[uint handle] => ref _values.Start[handle];

    /// <summary>Inserts inline code that adds to the running context.</summary>
    /// <param name="site">A place before an instruction.</param>
    /// <param name="slot">That instruction's slot.</param>
    /// <param name="amount">A constant or a run-time value, for a <c>long</c>.</param>
    public void Add(CallSite site, uint slot, Argument amount) =>
        site.Call(FastPaths.Count, _contexts.Path, IndexOf(slot), amount);

    /// <summary>
    /// Inserts code that counts a block's instructions. Each goes to the nearest one at or before it in its routine
    /// that the filter picks, or else to the routine's first, for which only a profile has the whole count.
    /// </summary>
    public void CountInstructions(Block block)
    {
        List<InstructionRun> runs;
        lock (_contexts.Tree.Lock)
        {
            runs = _contexts.Regions.Split(block);
        }

        // Within one region the frame stays the same, so the count can go anywhere in the block. Before a call or an
        // indirect branch the flags are saved anyway.
        Instruction last = block.Instructions[^1];
        bool isOneRegion = runs.TrueForAll(run => run.Region == runs[0].Region);
        bool savesFlags = last.IsCall || last.IsIndirect;
        foreach (InstructionRun run in runs)
        {
            CallSite site =
                !isOneRegion ? block.Instructions[run.First].Before : savesFlags ? last.Before : block.Anywhere;
            site.Call(FastPaths.Count, _contexts.Path, IndexOf(run.Slot), (long)run.Count);
        }
    }

    private long IndexOf(uint slot) => _values.Start - _contexts.Tree.Rows.Start + slot;
}
