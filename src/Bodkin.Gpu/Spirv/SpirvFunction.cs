namespace Bodkin.Gpu.Spirv;

/// <summary>A label and what follows it, up to and including the branch or return.</summary>
internal sealed class SpirvBlock(uint label)
{
    public uint Label => label;

    public List<Operation> Operations { get; } = [];

    public Operation Last => Operations[^1];

    /// <summary>The labels that it may branch to. One that several cases share is there several times.</summary>
    public IEnumerable<uint> Targets => Last.Op switch
    {
        Op.Branch => Last.Ids,
        Op.BranchConditional or Op.Switch => Last.Ids.Skip(1),
        _ => [],
    };
}

internal sealed class SpirvFunction(Operation definition)
{
    public Operation Definition => definition;

    public uint Id => definition.Result;

    public List<Operation> Parameters { get; } = [];

    /// <summary>In the module's order. Those that nothing leads to are left out.</summary>
    public List<SpirvBlock> Blocks { get; } = [];

    /// <summary>
    /// The same blocks, each after those that dominate it. SPIR-V asks for that; not all modules do it.
    /// </summary>
    public List<SpirvBlock> ReversePostorder { get; } = [];

    public bool HasBody => Blocks.Count > 0;

    public IEnumerable<Operation> Operations => Blocks.SelectMany(block => block.Operations);

    /// <summary>Checks the branches, orders the blocks, and drops the unreachable ones.</summary>
    public void Finish()
    {
        Dictionary<uint, SpirvBlock> byLabel = Blocks.ToDictionary(block => block.Label);
        HashSet<SpirvBlock> seen = [];
        Stack<(SpirvBlock Block, bool IsDone)> work = new(Blocks.Take(1).Select(block => (block, false)));
        while (work.TryPop(out var next))
        {
            if (next.IsDone)
            {
                ReversePostorder.Add(next.Block);
            }
            else if (seen.Add(next.Block))
            {
                work.Push((next.Block, true));
                foreach (uint target in next.Block.Targets)
                {
                    work.Push(byLabel.TryGetValue(target, out SpirvBlock? successor)
                        ? (successor, false)
                        : throw next.Block.Last.Malformed($"goes to {target}, which is no label of its function"));
                }
            }
        }

        ReversePostorder.Reverse();
        Blocks.RemoveAll(block => !seen.Contains(block));
    }
}
