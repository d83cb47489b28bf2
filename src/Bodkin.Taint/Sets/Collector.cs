using System.Collections;

namespace Bodkin.Taint.Sets;

/// <summary>
/// One collection: it resolves the sets that cells still name, copies them to a new heap, and renames them in the
/// cells. It must be shown every cell, and nothing else may touch one meanwhile.
/// </summary>
internal sealed class Collector(SetHeap old, bool reclaimsPages)
{
    private readonly SetHeap _new = new(old.Pages, old.Nodes.Successor());
    private readonly BitArray? _usedPages = reclaimsPages ? new BitArray(MarkPages.MaxPages) : null;
    private readonly Stack<uint> _unfinishedLists = [];

    // The new tags, by chunk and index. A chunk of which nothing is kept costs nothing.
    private readonly uint[]?[] _renamed = new uint[Tag.MaxNodes / NodeHeap.ChunkSize][];

    public void Visit(Span<uint> cells)
    {
        uint lowest = reclaimsPages ? 1 : Tag.FirstNode;
        while (cells.IndexOfAnyInRange(lowest, uint.MaxValue) is >= 0 and int next)
        {
            for (uint tag = 0, renamed = 0; next < cells.Length && cells[next] >= lowest; next++)
            {
                (tag, renamed) = (cells[next], cells[next] == tag ? renamed : Keep(old.Resolve(cells[next])));

                // After a fork, a write would copy the page.
                if (renamed != tag)
                {
                    cells[next] = renamed;
                }
            }

            cells = cells[next..];
        }
    }

    public SetHeap Finish()
    {
        while (_unfinishedLists.TryPop(out uint tag))
        {
            ref Node rest = ref _new.ListOf(tag)[1];
            rest = new Node(Keep(rest.High), Keep(rest.Low));
        }

        if (_usedPages is not null)
        {
            old.Pages.KeepOnly(_usedPages);
        }

        old.Nodes.Free();
        return _new;
    }

    private uint Keep(uint tag)
    {
        if (tag < Tag.FirstNode)
        {
            _usedPages?.Set(MarkPages.PageOf(tag), true);
            return tag;
        }

        (uint chunk, uint index) = Math.DivRem(Tag.IndexOf(tag), NodeHeap.ChunkSize);
        ref uint renamed = ref (_renamed[chunk] ??= new uint[NodeHeap.ChunkSize])[index];
        return renamed != 0 ? renamed : renamed = Copy(tag);
    }

    private uint Copy(uint tag)
    {
        bool isList = Tag.IsList(tag);
        Span<Node> nodes = isList ? old.ListOf(tag) : new Span<Node>(ref old.NodeOf(tag));
        uint index = _new.Nodes.Allocate(nodes.Length);
        nodes.CopyTo(_new.Nodes.Slice(index, nodes.Length));
        foreach (Node interval in nodes[(isList ? SetHeap.ListHeader : 0)..])
        {
            Keep(interval.High);
            Keep(interval.Low);
        }

        if (isList && nodes[1] != default)
        {
            _unfinishedLists.Push(Tag.OfList(index));
        }

        return isList ? Tag.OfList(index) : Tag.OfNode(index);
    }
}
