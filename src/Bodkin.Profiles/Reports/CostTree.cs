namespace Bodkin.Profiles;

/// <summary>
/// A profile's contexts, joined where their paths have the same keys, such as the same functions. Node 0 is above all
/// roots, and a parent precedes its children.
/// </summary>
internal sealed class CostTree
{
    public const int Root = 0;

    /// <summary>The key of a location that is to be left out of paths.</summary>
    public const int Skipped = -1;

    /// <summary>The key of a node that stands for the middle of paths that are too deep.</summary>
    public const int Cut = -2;

    public const string CutName = "[truncated]";

    private readonly List<(int Parent, int Key, int Depth)> _nodes = [(ContextTree.None, Skipped, 0)];
    private readonly Dictionary<(int Parent, int Key), int> _children = [];
    private readonly int[] _nodeOfContext;

    /// <param name="contexts">The contexts.</param>
    /// <param name="metrics">What to add up.</param>
    /// <param name="keyOf">Gives a location's key, from its number.</param>
    /// <param name="depth">How many steps of a path to keep, besides its last.</param>
    public CostTree(ContextTree contexts, IReadOnlyList<Metric> metrics, Func<int, int> keyOf, int depth)
    {
        int[] keys = [.. Enumerable.Range(0, contexts.Locations.Count).Select(keyOf)];
        _nodeOfContext = new int[contexts.Count];
        for (int i = 0; i < contexts.Count; i++)
        {
            (int parent, int key) = (NodeOf(contexts.Parents[i]), keys[contexts.LocationNumbers[i]]);
            _nodeOfContext[i] = key == Skipped ? parent
                : DepthOf(parent) < depth ? Child(parent, key)
                : Child(DepthOf(parent) == depth ? Child(parent, Cut) : ParentOf(parent), key);
        }

        Own = [.. metrics.Select(Gather)];
        Inclusive = Array.ConvertAll(Own, SumUpwards);
    }

    public int Count => _nodes.Count;

    /// <summary>The values of each metric, by node.</summary>
    public long[][] Own { get; }

    public long[][] Inclusive { get; }

    /// <summary>All nodes but the root.</summary>
    public IEnumerable<int> Nodes => Enumerable.Range(1, Count - 1);

    /// <summary>The nodes that have any value of their own.</summary>
    public IEnumerable<int> NodesWithCost => Nodes.Where(node => Array.Exists(Own, values => values[node] != 0));

    public int ParentOf(int node) => _nodes[node].Parent;

    public int KeyOf(int node) => _nodes[node].Key;

    public int DepthOf(int node) => _nodes[node].Depth;

    /// <summary>The node of the context with an index.</summary>
    public int NodeOf(int context) => context == ContextTree.None ? Root : _nodeOfContext[context];

    /// <summary>The keys of a node's path, innermost first.</summary>
    public IEnumerable<int> Keys(int node)
    {
        for (; node != Root; node = ParentOf(node))
        {
            yield return KeyOf(node);
        }
    }

    /// <summary>The nodes with the largest inclusive values, each after its parent.</summary>
    public IEnumerable<int> Largest(long[] inclusive)
    {
        ILookup<int, int> children = Nodes.ToLookup(ParentOf);
        var waiting = new PriorityQueue<int, (long, int)>([(Root, default)]);
        while (waiting.TryDequeue(out int node, out _))
        {
            yield return node;
            waiting.EnqueueRange(children[node].Select(child => (child, (-inclusive[child], child))));
        }
    }

    /// <summary>
    /// Finds the nodes that have no ancestor with the same key. Only their inclusive values may be added up by key, or
    /// recursion would count twice.
    /// </summary>
    public bool[] Outermost()
    {
        ILookup<int, int> children = Nodes.ToLookup(ParentOf);
        bool[] isOutermost = new bool[Count];
        HashSet<int> keysInPath = [];
        var steps = new Stack<(int Node, bool IsLeaving)>([(Root, false)]);
        while (steps.TryPop(out (int Node, bool IsLeaving) step))
        {
            if (step.IsLeaving)
            {
                keysInPath.Remove(KeyOf(step.Node));
                continue;
            }

            if (isOutermost[step.Node] = keysInPath.Add(KeyOf(step.Node)))
            {
                steps.Push((step.Node, true));
            }

            children[step.Node].ForEach(child => steps.Push((child, false)));
        }

        return isOutermost;
    }

    private int Child(int parent, int key)
    {
        if (!_children.TryGetValue((parent, key), out int child))
        {
            _children[(parent, key)] = child = Count;
            _nodes.Add((parent, key, DepthOf(parent) + 1));
        }

        return child;
    }

    private long[] Gather(Metric metric)
    {
        long[] values = new long[Count];
        for (int i = 0; i < _nodeOfContext.Length; i++)
        {
            values[_nodeOfContext[i]] += metric.At(i);
        }

        return values;
    }

    private long[] SumUpwards(long[] own)
    {
        long[] sums = [.. own];
        for (int node = Count - 1; node > Root; node--)
        {
            sums[ParentOf(node)] += sums[node];
        }

        return sums;
    }
}
