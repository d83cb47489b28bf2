namespace Bodkin.Gpu.Tools;

/// <summary>
/// Counts all the blocks and edges of a kernel, with counters on few of the edges. What flows into a block flows out,
/// so the edges of a spanning tree follow from the others. The tree gets the edges that look hottest: straight code
/// then needs no counter, a loop needs one, and an early exit is counted on the edge that skips the work.
/// </summary>
internal sealed class FlowCounts
{
    private readonly Kernel _kernel;
    private readonly Dictionary<Edge, Counter> _counters = [];
    private readonly Dictionary<Edge, ulong> _edges;
    private readonly ulong[] _blocks;
    private ulong _workItems;
    private bool _isSolved;

    /// <param name="kernel">The kernel to instrument.</param>
    /// <param name="countsEntries">
    /// Whether to count the work-items in the profile buffer. An offline rewrite needs that, as it sees no launch.
    /// </param>
    public FlowCounts(Kernel kernel, bool countsEntries)
    {
        _kernel = kernel;
        _edges = kernel.Edges.ToDictionary(edge => edge, _ => 0UL);
        _blocks = new ulong[kernel.Blocks.Count];
        if (countsEntries)
        {
            kernel.Entry.Add(kernel.Profile.Counter(), 1);
        }

        foreach (Edge edge in OutsideTree(kernel))
        {
            edge.Taken.Add(_counters[edge] = kernel.Profile.Counter(), 1);
        }

        kernel.OnComplete(launch =>
        {
            _workItems += launch.WorkItems;
            foreach ((Edge edge, Counter counter) in _counters)
            {
                _edges[edge] += launch.Total(counter);
            }
        });
    }

    /// <summary>A block's count. Ask only once the program has ended.</summary>
    public ulong this[Block block] => Solved()._blocks[block.Index];

    public ulong this[Edge edge] => Solved()._edges[edge];

    // Kruskal's algorithm. The blocks that return are merged into one node, since how often each returns is not known.
    private static List<Edge> OutsideTree(Kernel kernel)
    {
        int exit = kernel.Blocks.Count;
        int[] parents = [.. kernel.Blocks.Select(block => block.Returns ? exit : block.Index), exit];
        var weights = new EdgeWeights(kernel);
        return [.. kernel.Edges.OrderByDescending(weights.Of).ToArray().Where(
            edge => !Join(edge.From.Index, edge.To.Index))];

        int Root(int node)
        {
            while (parents[node] != node)
            {
                node = parents[node] = parents[parents[node]];
            }

            return node;
        }

        bool Join(int a, int b)
        {
            (a, b) = (Root(a), Root(b));
            parents[a] = b;
            return a != b;
        }
    }

    // Callers come first, and say how often a function is entered. Then the tree is solved from its leaves.
    private FlowCounts Solved()
    {
        Dictionary<DeviceRoutine, ulong> entries = new() { [_kernel.Routines[0]] = _workItems };
        HashSet<Edge> known = [.. _counters.Keys];
        foreach (DeviceRoutine routine in _isSolved ? [] : _kernel.Routines)
        {
            Dictionary<Block, int> unknown = routine.Blocks.ToDictionary(
                block => block, block => block.Incoming.Concat(block.Outgoing).Count(edge => !known.Contains(edge)));
            for (Stack<Block> leaves = new(routine.Blocks); leaves.TryPop(out Block? block);)
            {
                if (!block.Returns && unknown[block] == 1)
                {
                    Edge edge = block.Incoming.Concat(block.Outgoing).First(edge => !known.Contains(edge));
                    ulong surplus = Inflow(block) - Sum(block.Outgoing);
                    _edges[edge] = edge.From == block ? surplus : 0 - surplus;
                    known.Add(edge);
                    (unknown[edge.From], unknown[edge.To]) = (unknown[edge.From] - 1, unknown[edge.To] - 1);
                    leaves.Push(edge.From == block ? edge.To : edge.From);
                }
            }

            foreach (Block block in routine.Blocks)
            {
                _blocks[block.Index] = Inflow(block);
                foreach (DeviceRoutine callee in block.Instructions.Select(each => each.Callee).OfType<DeviceRoutine>())
                {
                    entries[callee] = entries.GetValueOrDefault(callee) + _blocks[block.Index];
                }
            }
        }

        _isSolved = true;
        return this;

        ulong Sum(IEnumerable<Edge> edges) => edges.Aggregate(0UL, (sum, edge) => sum + _edges[edge]);

        ulong Inflow(Block block) =>
            Sum(block.Incoming) + (block == block.Routine.Blocks[0] ? entries[block.Routine] : 0);
    }
}
