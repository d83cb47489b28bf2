namespace Bodkin.Contexts;

/// <summary>Some addresses and their object; 0 for a gap between objects.</summary>
internal readonly record struct ObjectRange(ulong Start, ulong End, uint Handle);

/// <summary>Ranges that do not overlap, in a treap: a search tree that random priorities keep balanced.</summary>
internal sealed class RangeTree
{
    private readonly Random _priorities = new(Seed: 1);
    private Node? _root;

    /// <summary>The range that holds an address, or else the whole gap around it.</summary>
    public ObjectRange Find(ulong address)
    {
        (ulong start, ulong end) = (0, ulong.MaxValue);
        for (Node? node = _root; node is not null;)
        {
            if (address < node.Range.Start)
            {
                (end, node) = (node.Range.Start, node.Left);
            }
            else if (address >= node.Range.End)
            {
                (start, node) = (node.Range.End, node.Right);
            }
            else
            {
                return node.Range;
            }
        }

        return new ObjectRange(start, end, 0);
    }

    /// <summary>Gives a range to an object, or with handle 0 to none. Ranges that it overlaps are cut back.</summary>
    public void Set(ObjectRange range)
    {
        if (range.Start >= range.End)
        {
            return;
        }

        (Node? before, Node? rest) = Split(_root, range.Start);
        (Node? inside, Node? after) = Split(rest, range.End);
        Node? previous = Last(before);
        if ((Last(inside) ?? previous) is { } last && last.Range.End > range.End)
        {
            after = Join(NewNode(last.Range with { Start = range.End }), after);
        }

        previous?.Range = previous.Range with { End = Math.Min(previous.Range.End, range.Start) };
        _root = Join(Join(before, range.Handle == 0 ? null : NewNode(range)), after);
    }

    private static Node? Last(Node? node) => node?.Right is null ? node : Last(node.Right);

    // Into the ranges that start below an address, and the others.
    private static (Node? Low, Node? High) Split(Node? node, ulong address)
    {
        if (node is null)
        {
            return default;
        }

        if (node.Range.Start < address)
        {
            (node.Right, Node? high) = Split(node.Right, address);
            return (node, high);
        }

        (Node? low, node.Left) = Split(node.Left, address);
        return (low, node);
    }

    private static Node? Join(Node? low, Node? high)
    {
        if (low is null || high is null)
        {
            return low ?? high;
        }

        if (low.Priority > high.Priority)
        {
            low.Right = Join(low.Right, high);
            return low;
        }

        high.Left = Join(low, high.Left);
        return high;
    }

    private Node NewNode(ObjectRange range) => new() { Range = range, Priority = _priorities.Next() };

    private sealed class Node
    {
        public ObjectRange Range { get; set; }

        public int Priority { get; init; }

        public Node? Left { get; set; }

        public Node? Right { get; set; }
    }
}
