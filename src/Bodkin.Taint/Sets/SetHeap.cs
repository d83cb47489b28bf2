using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Taint.Sets;

/// <summary>
/// Works out the sets that tags name. Most unions are overwritten unread, so nothing is done for a pair until it is
/// <i>resolved</i>. A list is a count, a node with two more tags whose sets belong to it, and ordered intervals. Those
/// two tags let large sets share their parts, so that a union's cost is bounded.
/// </summary>
/// <remarks>One thread uses it at a time. Others may be adding pairs, which changes no node that it can see.</remarks>
internal sealed class SetHeap(MarkPages pages, NodeHeap nodes)
{
    public const int ListHeader = 2;

    // Enough for the scattered bytes of a hash function's block.
    private const int MaxMerged = 48;

    private readonly Stack<uint> _pending = [];
    private readonly List<Stretch> _first = [], _second = [], _merged = [];

    public SetHeap(MarkPages pages, Action<string> fail)
        : this(pages, new NodeHeap(fail))
    {
    }

    public MarkPages Pages => pages;

    public NodeHeap Nodes => nodes;

    public ref Node NodeOf(uint tag) => ref nodes[Tag.IndexOf(tag)];

    /// <summary>The whole of a list: its header, and then its intervals.</summary>
    public Span<Node> ListOf(uint tag) => nodes.Slice(Tag.IndexOf(tag), ListHeader + (int)NodeOf(tag).Bits);

    /// <summary>A tag for the same set that is a mark, an interval or a list.</summary>
    public uint Resolve(uint tag)
    {
        // The pairs of a checksum are a chain as long as its input, which is too deep for recursion.
        for (uint next = tag; IsPair(next) || _pending.TryPop(out next);)
        {
            ref Node node = ref NodeOf(next);
            if (IsPair(node.High) || IsPair(node.Low))
            {
                _pending.Push(next);
                next = IsPair(node.High) ? node.High : node.Low;
            }
            else
            {
                node = Join(Follow(node.High), Follow(node.Low));
            }
        }

        return Follow(tag);
    }

    /// <summary>The marks of a set that is not empty, in order.</summary>
    public List<Stretch> Flatten(uint tag)
    {
        List<Stretch> all = [];
        tag = Resolve(tag);
        if (AddOwn(tag, all) == default)
        {
            return all;
        }

        HashSet<uint> seen = [0, tag];
        for (_pending.Push(tag); _pending.TryPop(out uint list);)
        {
            Node rest = AddOwn(list, all);
            foreach (uint part in (ReadOnlySpan<uint>)[rest.High, rest.Low])
            {
                if (seen.Add(part))
                {
                    _pending.Push(part);
                }
            }
        }

        // The sets that grow out of this one need not walk all its parts again.
        all = Stretch.Unite(all);
        uint flat = 0;
        for (int done = 0, count; done < all.Count; done += count)
        {
            count = Math.Min(all.Count - done, NodeHeap.ChunkSize - ListHeader);
            flat = NewList(CollectionsMarshal.AsSpan(all).Slice(done, count), new Node(flat, 0));
        }

        (ListOf(tag)[1], NodeOf(tag)) = (new Node(flat, 0), default);
        return all;
    }

    private static bool TryAddPart(ref Node rest, uint part)
    {
        if (part == 0 || part == rest.High || part == rest.Low)
        {
            return true;
        }

        bool hasRoom = rest.Low == 0;
        rest = rest.High == 0 ? new Node(part, 0) : new Node(rest.High, part);
        return hasRoom;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private bool IsPair(uint tag) => Tag.IsNode(tag) && NodeOf(tag).IsPair;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private uint Follow(uint tag) => Tag.IsNode(tag) && NodeOf(tag) is { IsLink: true } link ? link.High : tag;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Stretch StretchOf(uint tag) => Stretch.Of(Tag.IsMark(tag) ? new Node(tag, tag) : NodeOf(tag), pages);

    private Node Join(uint first, uint second)
    {
        if (first == second)
        {
            return Node.Link(first);
        }

        if (!Tag.IsList(first) && !Tag.IsList(second))
        {
            (Stretch one, Stretch other) = (StretchOf(first), StretchOf(second));
            (one, other) = other.First.IsBefore(one.First) ? (other, one) : (one, other);
            if (Stretch.TryExtend(ref one, other))
            {
                return one.Node;
            }
        }

        return JoinLists(first, second);
    }

    private Node JoinLists(uint first, uint second)
    {
        if (CountOf(first) + CountOf(second) > 2 * MaxMerged)
        {
            return Node.Link(NewList([], new Node(first, second)));
        }

        _first.Clear();
        _second.Clear();
        (Node firstRest, Node secondRest) = (AddOwn(first, _first), AddOwn(second, _second));
        Node rest = firstRest;
        Merge();
        if (_merged.Count > MaxMerged || !TryAddPart(ref rest, secondRest.High)
            || !TryAddPart(ref rest, secondRest.Low))
        {
            return Node.Link(NewList([], new Node(first, second)));
        }

        ReadOnlySpan<Stretch> merged = CollectionsMarshal.AsSpan(_merged);
        return merged.Length == 1 && rest == default ? merged[0].Node
            : Node.Link(
                rest == firstRest && merged.SequenceEqual(CollectionsMarshal.AsSpan(_first)) ? first
                : rest == secondRest && merged.SequenceEqual(CollectionsMarshal.AsSpan(_second)) ? second
                : NewList(merged, rest));
    }

    private void Merge()
    {
        _merged.Clear();
        for (int i = 0, j = 0; i < _first.Count || j < _second.Count;)
        {
            bool isFirst = j == _second.Count || (i < _first.Count && _first[i].First.IsBefore(_second[j].First));
            Stretch.Append(_merged, isFirst ? _first[i++] : _second[j++]);
        }
    }

    private int CountOf(uint tag) => Tag.IsList(tag) ? (int)NodeOf(tag).Bits : 1;

    /// <summary>Adds the intervals that a resolved tag has itself, and returns its other parts.</summary>
    private Node AddOwn(uint tag, List<Stretch> stretches)
    {
        if (!Tag.IsList(tag))
        {
            stretches.Add(StretchOf(tag));
            return default;
        }

        Span<Node> list = ListOf(tag);
        foreach (Node interval in list[ListHeader..])
        {
            stretches.Add(Stretch.Of(interval, pages));
        }

        return list[1];
    }

    private uint NewList(ReadOnlySpan<Stretch> stretches, Node rest)
    {
        uint index = nodes.Allocate(ListHeader + stretches.Length);
        Span<Node> list = nodes.Slice(index, ListHeader + stretches.Length);
        (list[0], list[1]) = (new Node((ulong)stretches.Length), rest);
        for (int i = 0; i < stretches.Length; i++)
        {
            list[ListHeader + i] = stretches[i].Node;
        }

        return Tag.OfList(index);
    }
}
