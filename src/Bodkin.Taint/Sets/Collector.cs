using System.Collections;

namespace Bodkin.Taint.Sets;

/// <summary>
/// One garbage collection of sets. It replaces each node that a cell still names with a tree, and then frees all nodes.
/// It must visit every cell, and nothing else may touch one meanwhile.
/// </summary>
/// <param name="sets">The heap.</param>
/// <param name="movesTrees">Whether to free the unused trees too, by copying the rest to a new forest.</param>
/// <param name="reclaimsPages">Whether to free the pages of marks that no cell has.</param>
internal sealed class Collector(SetHeap sets, bool movesTrees, bool reclaimsPages)
{
    private const int BlockSize = 1 << 16;

    private readonly Forest? _new = movesTrees ? sets.Trees.Successor() : null;
    private readonly BitArray? _usedPages = reclaimsPages ? new BitArray(MarkPages.MaxPages) : null;

    // The new tags of the trees, in blocks. A block of which nothing is kept costs nothing.
    private readonly uint[]?[] _renamed = movesTrees ? new uint[Tag.MaxCount / BlockSize][] : [];

    public void Visit(Span<uint> cells)
    {
        uint lowest = reclaimsPages ? 1 : movesTrees ? Tag.FirstTree : Tag.FirstNode;
        while (cells.IndexOfAnyInRange(lowest, uint.MaxValue) is >= 0 and int next)
        {
            for (uint tag = 0, renamed = 0; next < cells.Length && cells[next] >= lowest; next++)
            {
                (tag, renamed) = (cells[next], cells[next] == tag ? renamed : Keep(cells[next]));

                // An unchanged cell is not written, since after a fork that would copy its page.
                if (renamed != tag)
                {
                    cells[next] = renamed;
                }
            }

            cells = cells[next..];
        }
    }

    public void Finish()
    {
        if (_usedPages is not null)
        {
            sets.Pages.KeepOnly(_usedPages);
        }

        if (_new is not null)
        {
            sets.Trees.Free();
            sets.Trees = _new;
        }

        sets.Nodes.Clear();
    }

    private uint Keep(uint tag)
    {
        if (Tag.IsMark(tag))
        {
            _usedPages?.Set(MarkPages.PageOf(tag), true);
            return tag;
        }

        uint tree = Tag.IsNode(tag) ? sets.Resolve(tag) : tag;
        return _new is null ? tree : Move(tree, _new);
    }

    private uint Move(uint tag, Forest to)
    {
        (uint block, uint index) = Math.DivRem(Tag.IndexOf(tag), BlockSize);
        ref uint renamed = ref (_renamed[block] ??= new uint[BlockSize])[index];
        if (renamed == 0)
        {
            Tree tree = sets.Trees[tag];
            renamed = to.Find(
                tree.IsInterval ? tree : tree with { Left = Move(tree.Left, to), Right = Move(tree.Right, to) });
        }

        return renamed;
    }
}
