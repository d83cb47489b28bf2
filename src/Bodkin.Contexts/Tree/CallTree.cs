namespace Bodkin.Contexts;

/// <summary>
/// The calling context tree, and the limits on its size. It has one frame for each caller and region, so one path has
/// one handle. Its users hold <see cref="Lock"/>.
/// </summary>
internal sealed class CallTree
{
    // The handles above this belong to the overflow frame, except the very last, which is not used.
    private const uint UsualHandleLimit = uint.MaxValue - Region.MostSlots;

    // A longer cycle of calls is not seen as recursion.
    private const int LongestCycle = 64;

    // Once one context has created this many threads, each new one reuses the tree of one that has ended.
    private const int MostThreadsApart = 64;

    private readonly RegionTable _regions;
    private readonly ContextOptions _options;
    private readonly Action<string> _warn;
    private readonly uint _handleLimit;
    private readonly List<Frame> _frames = [];
    private readonly List<uint> _firsts = [];
    private readonly Dictionary<ulong, Frame> _children = [];
    private readonly List<ThreadTree> _trees = [];
    private readonly Dictionary<uint, List<ThreadTree>> _treesByCreator = [];
    private readonly List<string> _notes = [];
    private readonly Marker _truncated;

    // The frame for all new paths once the handles have run out. It has enough slots for any region.
    private readonly Frame _overflow;
    private uint _next = 1;
    private bool _hasFolded;
    private bool _hasTruncated;

    public CallTree(
        RegionTable regions, ContextOptions options, Action<string> warn, uint handleLimit = UsualHandleLimit)
    {
        (_regions, _options, _warn, _handleLimit) = (regions, options, warn, handleLimit);
        _truncated = regions.NewMarker(MarkerKind.Truncated);
        Marker lost = regions.NewMarker(MarkerKind.Truncated, slotCount: Region.MostSlots);
        _overflow = new Frame(handleLimit, lost, parent: null, caller: 0, new ThreadTree(-1));
    }

    public Lock Lock { get; } = new();

    /// <summary>The array that a <see cref="Position"/> points into. It holds the values of the first metric.</summary>
    public HandleArray Rows { get; } = new();

    /// <summary>Each frame comes after its parent.</summary>
    public IEnumerable<Frame> Frames => _hasTruncated ? _frames.Append(_overflow) : _frames;

    public IReadOnlyList<ThreadTree> Trees => _trees;

    /// <summary>The limits that have been reached.</summary>
    public IReadOnlyList<string> Notes => _notes;

    // A sixteenth of the handles is kept for truncated paths.
    private bool IsFull => _frames.Count >= _options.MaxPaths || _next >= _handleLimit - (_handleLimit / 16);

    public unsafe Position PositionOf(Frame frame) => new(Rows.Start + frame.First);

    /// <exception cref="ArgumentException">It is no handle.</exception>
    public Frame FrameOf(uint handle)
    {
        if (handle == 0 || handle >= _next)
        {
            return _hasTruncated && handle - _overflow.First < Region.MostSlots
                ? _overflow
                : throw new ArgumentException($"There is no context {handle}.", nameof(handle));
        }

        int index = _firsts.BinarySearch(handle);
        return _frames[index < 0 ? ~index - 1 : index];
    }

    /// <summary>The frame of a region that is entered from a handle of another frame.</summary>
    public Frame Child(Frame parent, uint caller, Region region)
    {
        if (_children.TryGetValue(Key(caller, region), out Frame? child) || parent == _overflow)
        {
            return child ?? _overflow;
        }

        if (Recurs(parent, region) is { } ancestor)
        {
            if (region.RecursiveFrames >= _options.MaxRecursivePaths)
            {
                Note(
                    ref _hasFolded,
                    $"a function has recurred along {_options.MaxRecursivePaths} paths, so further recursive calls " +
                    "share the path of an outer one; the totals stay exact");
                return ancestor;
            }

            region.RecursiveFrames++;
        }

        return IsFull ? Truncate(parent.Tree, region) : Add(parent, caller, region, parent.Tree);
    }

    /// <summary>The frame of a region that is entered by a jump, and so has the same caller.</summary>
    public Frame Sibling(Frame frame, Region region) =>
        frame.Region == region || frame.Parent is null ? frame : Child(frame.Parent, frame.Caller, region);

    /// <summary>The same path in another thread's tree, for a coroutine that has moved there.</summary>
    public Frame CopyToThread(Frame frame, ThreadTree tree)
    {
        if (frame.Tree == tree || frame == _overflow)
        {
            return frame;
        }

        var steps = new Stack<Frame>();
        for (; !frame.IsThreadRoot; frame = frame.Parent!)
        {
            steps.Push(frame);
        }

        Frame copy = tree.Root;
        foreach (Frame step in steps)
        {
            copy = Child(copy, copy.First + (step.Caller - step.Parent!.First), step.Region);
        }

        return copy;
    }

    /// <param name="creator">The handle of the system call that made the thread, or 0.</param>
    /// <param name="number">The thread's number.</param>
    public ThreadTree StartThread(uint creator, int number)
    {
        List<ThreadTree> siblings = _treesByCreator.GetValueOrDefault(creator) ?? (_treesByCreator[creator] = []);
        ThreadTree? tree = siblings.Count >= MostThreadsApart ? siblings.Find(other => !other.IsInUse) : null;
        if (tree is null)
        {
            tree = new ThreadTree(_trees.Count);
            Marker marker = _regions.NewMarker(MarkerKind.Thread, number);
            tree.Root = Add(creator == 0 ? null : FrameOf(creator), creator, marker, tree);
            siblings.Add(tree);
            _trees.Add(tree);
        }

        tree.IsInUse = true;
        return tree;
    }

    // A dictionary hashes a ulong by XORing its halves, which would collide here. Multiplying by an odd number mixes
    // the bits, and keeps different keys different.
    private static ulong Key(uint caller, Region region) =>
        (((ulong)region.Id << 32) | caller) * 0x9E37_79B9_7F4A_7C15;

    private static Frame? Recurs(Frame parent, Region region)
    {
        for (int depth = 0; depth < LongestCycle && !parent.IsThreadRoot; depth++, parent = parent.Parent!)
        {
            if (parent.Region == region)
            {
                return parent;
            }
        }

        return null;
    }

    private Frame Truncate(ThreadTree tree, Region region)
    {
        NoteTruncation();
        Frame marker = Below(tree.Root, _truncated);
        return region == _truncated || marker == _overflow ? marker : Below(marker, region);

        Frame Below(Frame parent, Region entered) =>
            _children.GetValueOrDefault(Key(parent.First, entered)) ?? Add(parent, parent.First, entered, tree);
    }

    private Frame Add(Frame? parent, uint caller, Region region, ThreadTree tree)
    {
        if (region.SlotCount > _handleLimit - _next || parent == _overflow)
        {
            NoteTruncation();
            return _overflow;
        }

        var frame = new Frame(_next, region, parent, caller, tree);
        _children[Key(caller, region)] = frame;
        _frames.Add(frame);
        _firsts.Add(_next);
        _next += (uint)region.SlotCount;
        return frame;
    }

    private void NoteTruncation() => Note(
        ref _hasTruncated,
        $"the tree of calls is full at {_frames.Count} paths, so new ones start at [truncated]; the totals stay exact");

    private void Note(ref bool isNoted, string note)
    {
        if (!isNoted)
        {
            isNoted = true;
            _notes.Add($"{char.ToUpperInvariant(note[0])}{note[1..]}.");
            _warn($"warning: {note}");
        }
    }
}
