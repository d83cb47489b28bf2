using System.Runtime.CompilerServices;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Sets;

namespace Bodkin.Taint.Storage;

/// <summary>
/// Tags that name sets of marks. This hands out chunks of nodes, and decides when to collect the unused ones.
/// </summary>
internal sealed unsafe class SetStore : TagStore<uint>
{
    private const int Usable = NodeHeap.ChunkSize - CachedCarry.Nodes;

    // A lone thread collects while its nodes still fit in the processor's cache. With more threads it collects less
    // often, since stopping them flushes the code cache.
    private const long LeastNodes = 1 << 20;
    private const long LeastNodesWithThreads = 1 << 24;
    private const int CellsScannedPerNode = 8;
    private const long LeastTrees = 1 << 18;
    private const int LeastPages = 1 << 14;

    private readonly Tool _tool;
    private readonly Delegate _refill;
    private readonly SharedRoutine _carry, _unite, _combine;
    private long _nodeBudget;
    private long _treeBudget = LeastTrees;
    private int _pageBudget = LeastPages;

    public SetStore(Tool tool)
        : base(tool)
    {
        (_tool, _refill, Sets) = (tool, Refill, new SetHeap(tool.Fail));
        _carry = tool.SharedRoutine(Tags, SetRoutines.CarryQuickly, SetRoutines.Carry, RefillAndCombine);
        _unite = tool.SharedRoutine(Tags, SetRoutines.Unite, RefillAndCombine);
        _combine = tool.SharedRoutine(Tags, SetRoutines.Combine, RefillAndCombine);
    }

    public SetHeap Sets { get; }

    public override Delegate MemoryCheck { get; } = SinkChecks.HasMarks;

    private bool ArePagesDue => Sets.Pages.Count > _pageBudget;

    private bool IsCollectionDue =>
        ArePagesDue || Sets.Nodes.Count > Math.Max(_nodeBudget, Threads.Count > 1 ? LeastNodesWithThreads : LeastNodes);

    /// <summary>Gives a thread a chunk of nodes, of which the first stays empty.</summary>
    public static void GiveChunk(NodeHeap heap, ref ThreadTags tags)
    {
        tags.LastNode = heap.TakeChunk();
        tags.NodeLimit = tags.LastNode + Usable - SetRoutines.MaxNodes - 1;
        heap[tags.LastNode] = default;
        tags.Nodes = (ulong*)Unsafe.AsPointer(ref heap[tags.LastNode]);
        tags.Chunks = heap.Chunks;
        new Span<ulong>(tags.Nodes + Usable, CachedCarry.Nodes).Clear();
    }

    /// <summary>This needs the lock.</summary>
    public void Mark(Span<uint> cells, SourceByte first)
    {
        Sets.Pages.Fill(cells, first);
        for (int i = 0; i < Threads.Count && ArePagesDue; i++)
        {
            // Only an analysis routine can stop the threads and collect. With a limit of zero, the next thread to check
            // its room for nodes calls one.
            Tags[Threads[i]].NodeLimit = 0;
        }
    }

    public override SharedRoutine RoutineFor(Shape shape) =>
        shape switch { Shape.Carry => _carry, Shape.Union => _unite, _ => _combine };

    public override void InsertCollection(CallSite site) => site.If(SetRoutines.IsOutOfNodes, Tags).Call(_refill, Tags);

    // This never collects, so its caller may hold tags.
    public override uint Union(ref ThreadTags tags, uint first, uint second)
    {
        if (first != 0 && second != 0 && (tags.LastNode == 0 || (tags.LastNode + 1) % NodeHeap.ChunkSize == Usable))
        {
            TakeChunk(ref tags);
            tags.NodeLimit = IsCollectionDue ? 0 : tags.NodeLimit;
        }

        return SetRoutines.Union(ref tags, first, second);
    }

    // This loops, since another thread may set the limit to zero again to ask for a collection.
    private void RefillAndCombine(ref ThreadTags tags, nint combination)
    {
        do
        {
            Refill(ref tags);
        }
        while (SetRoutines.Combine(ref tags, combination));
    }

    private void Refill(ref ThreadTags tags)
    {
        if (IsCollectionDue)
        {
            // If this is the only thread, no other can start meanwhile, so nothing needs to be stopped.
            bool isAlone = Threads.Count == 1;
            using StoppedThreads? stopped = isAlone ? null : _tool.TryStopThreads();
            if (isAlone || stopped is not null)
            {
                Collect();
            }
        }

        TakeChunk(ref tags);
    }

    private void TakeChunk(ref ThreadTags tags)
    {
        lock (Lock)
        {
            GiveChunk(Sets.Nodes, ref tags);
        }
    }

    // The budgets grow with the work of a collection, so that all of them together take linear time.
    private void Collect()
    {
        lock (Lock)
        {
            (bool movesTrees, bool reclaimsPages) = (Sets.Trees.Count > _treeBudget, ArePagesDue);
            var collector = new Collector(Sets, movesTrees, reclaimsPages);
            foreach (ProgramThread thread in Threads)
            {
                collector.Visit(CellsOf(Place.Of(thread, Cells.Between(0, Cells.MemoryWords))));
                Tags[thread].LastNode = Tags[thread].NodeLimit = 0;
            }

            long scanned = 0;
            foreach ((ulong address, ulong length) in Memory.UsedRanges())
            {
                scanned += (long)length;
                foreach (Place piece in Pieces(Place.Memory(address, length)))
                {
                    collector.Visit(CellsOf(piece));
                }
            }

            collector.Finish();
            _nodeBudget = scanned / CellsScannedPerNode;
            _treeBudget = movesTrees ? (3L * Sets.Trees.Count) + LeastTrees : _treeBudget;
            _pageBudget = reclaimsPages ? MarkPages.NextBudget(Sets.Pages.Count, scanned, LeastPages) : _pageBudget;
        }
    }
}
