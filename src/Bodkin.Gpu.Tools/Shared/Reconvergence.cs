namespace Bodkin.Gpu.Tools;

/// <summary>Finds where the paths out of each block meet again: its immediate post-dominator.</summary>
internal sealed class Reconvergence
{
    private const int Unknown = -1;

    private readonly Kernel _kernel;
    private readonly int[] _joins, _ranks;

    // Cooper, Harvey and Kennedy's dominator algorithm, on the reversed graph. Its root is one exit after all returns.
    public Reconvergence(Kernel kernel)
    {
        _kernel = kernel;
        _joins = [.. kernel.Blocks.Select(_ => Unknown), Exit];
        _ranks = new int[Exit + 1];
        List<Block> order = BackwardsFromReturns();
        foreach ((int rank, Block block) in order.Index())
        {
            _ranks[block.Index] = rank + 1;
        }

        for (bool hasChanged = true; hasChanged;)
        {
            hasChanged = false;
            foreach (Block block in order)
            {
                int join = block.Returns ? Exit
                    : block.Outgoing.Select(edge => edge.To.Index).Where(next => _joins[next] != Unknown)
                        .Aggregate(Meet);
                hasChanged |= _joins[block.Index] != join;
                _joins[block.Index] = join;
            }
        }
    }

    private int Exit => _kernel.Blocks.Count;

    /// <summary>Null if they meet only by returning.</summary>
    public Block? After(Block block) => _kernel.Blocks.ElementAtOrDefault(_joins[block.Index]);

    private int Meet(int a, int b)
    {
        while (a != b)
        {
            (a, b) = _ranks[a] > _ranks[b] ? (_joins[a], b) : (a, _joins[b]);
        }

        return a;
    }

    // Reverse postorder, which leaves out the blocks that never lead to a return.
    private List<Block> BackwardsFromReturns()
    {
        List<Block> order = [];
        HashSet<Block> seen = [];
        Stack<(Block Block, bool IsDone)> work =
            new(_kernel.Blocks.Where(block => block.Returns).Select(block => (block, false)));
        while (work.TryPop(out var next))
        {
            if (next.IsDone)
            {
                order.Add(next.Block);
            }
            else if (seen.Add(next.Block))
            {
                work.Push((next.Block, true));
                next.Block.Incoming.ToList().ForEach(edge => work.Push((edge.From, false)));
            }
        }

        order.Reverse();
        return order;
    }
}
