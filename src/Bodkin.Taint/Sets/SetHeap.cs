using System.Runtime.CompilerServices;

namespace Bodkin.Taint.Sets;

/// <summary>
/// Works out the sets that tags name. Most unions are overwritten unread, so nothing is done for a pair until it is
/// <i>resolved</i>. Most of those that are resolved are intervals that soon become part of a longer one, so they are
/// not added to the forest.
/// </summary>
/// <remarks>One thread uses it at a time. Others may be adding pairs, which changes no node that it can see.</remarks>
internal sealed class SetHeap(Action<string> fail)
{
    private readonly Stack<uint> _pending = [];

    public MarkPages Pages { get; } = new(fail);

    public NodeHeap Nodes { get; } = new(fail);

    public Forest Trees { get; set; } = new(fail);

    /// <summary>The tree of a set that is not empty.</summary>
    public uint Resolve(uint tag)
    {
        // The pairs of a checksum are a chain as long as its input, which is too deep for recursion.
        (uint Tag, Extent Extent) latest = default;
        for (uint next = tag; IsPair(next) || _pending.TryPop(out next);)
        {
            ref Node node = ref Nodes[next];
            (uint first, uint second) = (node.High, node.Low);
            uint waiting = first != latest.Tag && IsPair(first) ? first : IsPair(second) ? second : 0;
            if (waiting != 0)
            {
                _pending.Push(next);
                next = waiting;
                continue;
            }

            Extent both = Join(first, first == latest.Tag ? latest.Extent : ExtentOf(first), second, ExtentOf(second));
            node = both.IsInterval ? Node.Interval(both.Lowest, both.Highest) : Node.Link(both.Lowest);
            latest = (next, both);
        }

        return TreeOf(tag, ExtentOf(tag));
    }

    /// <summary>The marks of a set that is not empty, in order.</summary>
    public MarkRange[] Flatten(uint tag)
    {
        List<MarkRange> ranges = [];
        if (Tag.IsMark(tag))
        {
            Pages.Keys.AddRanges(Pages.KeyOf(tag), Pages.KeyOf(tag), ranges);
        }
        else
        {
            Trees.AddRanges(Resolve(tag), Pages.Keys, ranges);
        }

        return MarkReader.Unite(ranges);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Extent Span(in Extent one, in Extent other) => new(
        Math.Min(one.Low, other.Low), Math.Max(one.High, other.High),
        one.Low <= other.Low ? one.Lowest : other.Lowest, one.High >= other.High ? one.Highest : other.Highest,
        IsInterval: true);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsPair(uint tag) => Tag.IsNode(tag) && Nodes[tag].IsPair;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Extent Join(uint first, in Extent one, uint second, in Extent other)
    {
        bool isInterval = one.IsInterval && other.IsInterval
            ? one.Low <= other.High + 1 && other.Low <= one.High + 1
            : one.Covers(other) || other.Covers(one);
        return isInterval ? Span(one, other) : ExtentOfPart(Trees.Union(TreeOf(first, one), TreeOf(second, other)));
    }

    private uint TreeOf(uint tag, Extent extent)
    {
        if (!extent.IsInterval || (extent.Lowest == extent.Highest && !Tag.IsMark(extent.Lowest)
            && Trees[extent.Lowest].IsInterval))
        {
            return extent.Lowest;
        }

        uint tree = Trees.Find(Tree.Interval(extent.Low, extent.High));
        if (Tag.IsNode(tag))
        {
            Nodes[tag] = Node.Link(tree);
        }

        return tree;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Extent ExtentOf(uint resolved)
    {
        Node node = Tag.IsNode(resolved) ? Nodes[resolved] : Node.Link(resolved);
        Extent first = ExtentOfPart(node.High);
        return node.IsLink ? first : Span(first, ExtentOfPart(node.Low));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Extent ExtentOfPart(uint markOrTree)
    {
        if (Tag.IsMark(markOrTree))
        {
            ulong key = Pages.KeyOf(markOrTree);
            return new Extent(key, key, markOrTree, markOrTree, IsInterval: true);
        }

        ref readonly Tree tree = ref Trees[markOrTree];
        return new Extent(tree.Low, tree.High, markOrTree, markOrTree, tree.IsInterval);
    }

    /// <summary>
    /// The lowest and the highest key of a set, and a mark or a tree that has each. If the set is no interval, both of
    /// those are its own tree.
    /// </summary>
    private readonly record struct Extent(ulong Low, ulong High, uint Lowest, uint Highest, bool IsInterval)
    {
        public bool Covers(in Extent other) => IsInterval && Low <= other.Low && other.High <= High;
    }
}
