using System.Numerics;

namespace Bodkin.Gpu.Tools;

/// <summary>
/// Receives the steps of a SIMD group from <see cref="Lockstep"/>. A mask has a bit for each active lane.
/// </summary>
internal interface ILockstepObserver
{
    /// <param name="block">The block that starts.</param>
    /// <param name="mask">The lanes that run it.</param>
    void Enter(Block block, ulong mask);

    /// <param name="instruction">One of those that the observer asked for.</param>
    /// <param name="mask">The lanes that execute it.</param>
    /// <param name="lanes">The work-item in each lane. See <see cref="LaneRecord"/>.</param>
    void Execute(Instruction instruction, ulong mask, ulong[] lanes);

    /// <param name="block">The block at whose end the lanes diverge.</param>
    void Diverge(Block block);
}

/// <summary>
/// Works out which work-items would run together on hardware of some SIMD width. Each work-item records the edge that
/// it took at every branch. From that, neighbours in a work-group are stepped through the blocks together: where they
/// diverge, the sides run one after the other, up to the reconvergence point.
/// </summary>
internal sealed class Lockstep
{
    private const int WordBits = 64;

    private readonly Kernel _kernel;
    private readonly int _width;
    private readonly Reconvergence _joins;
    private readonly TraceBuffer<LaneRecord> _trace;
    private readonly Instruction[][] _stops;
    private readonly ulong[] _lanes, _words;
    private readonly int[] _bitsLeft;
    private LaneStreams _decisions = new([]);

    /// <param name="kernel">The kernel to instrument.</param>
    /// <param name="width">From 1 to 64.</param>
    /// <param name="bytes">The size of the trace.</param>
    /// <param name="isWatched">Chooses the instructions that are reported to an observer.</param>
    public Lockstep(Kernel kernel, int width, long bytes, Func<Instruction, bool> isWatched)
    {
        (_kernel, _width, _joins) = (kernel, width, new Reconvergence(kernel));
        (_lanes, _words, _bitsLeft) = (new ulong[width], new ulong[width], new int[width]);
        _stops = [.. kernel.Blocks.Select(block =>
            block.Instructions.Where(each => each.Callee is not null || isWatched(each)).ToArray())];
        _trace = kernel.Profile.TraceBuffer<LaneRecord>(LaneRecord.CapacityOf(bytes));

        // A word holds a marker bit, and below it the index of each edge that was taken, the earliest highest.
        Register<ulong> word = kernel.Register<ulong>();
        kernel.Entry.Set(word, 1);
        kernel.Exit.Fill(_trace, LaneRecord.ThisLane, word);
        foreach (Block block in kernel.Blocks.Where(block => block.Outgoing.Count > 1))
        {
            Procedure full = block.After.If(word >= 1UL << (WordBits - BitsFor(block)));
            full.Fill(_trace, LaneRecord.ThisLane, word);
            full.Set(word, 1);
            foreach ((int index, Edge edge) in block.Outgoing.Index())
            {
                edge.Taken.Set(word, (word << (ulong)BitsFor(block)) | (ulong)index);
            }
        }
    }

    /// <summary>Declares the options that the tools which use this have in common.</summary>
    public static int WidthOption(GpuTool tool)
    {
        int width = tool.Option("--width", "The work-items in a SIMD group", 16);
        if (width is < 1 or > WordBits)
        {
            tool.RejectOptions($"--width takes a number from 1 to {WordBits}, not {width}");
        }

        return width;
    }

    public static long BufferOption(GpuTool tool)
    {
        int mebibytes = tool.Option("--buffer MIB", "The size of a launch's trace buffer", 64);
        if (mebibytes is < 1 or > 1024)
        {
            tool.RejectOptions($"--buffer takes a number from 1 to 1024, not {mebibytes}");
        }

        return (long)mebibytes << 20;
    }

    public bool IsComplete(Launch launch) => launch.LostRecords(_trace) == 0;

    /// <summary>The launch's trace must be complete.</summary>
    public void Replay(Launch launch, ILockstepObserver observer)
    {
        _decisions = new LaneStreams(launch.Records(_trace));
        foreach (var group in _decisions.Lanes.GroupBy(lane => lane - (ulong)LaneOf(lane)))
        {
            ulong mask = 0;
            foreach (ulong lane in group)
            {
                (_lanes[LaneOf(lane)], _bitsLeft[LaneOf(lane)]) = (lane, 0);
                mask |= 1UL << LaneOf(lane);
            }

            Run(_kernel.Routines[0], mask, observer);
        }

        _decisions = new LaneStreams([]);
    }

    private static int BitsFor(Block block) => BitOperations.Log2((uint)block.Outgoing.Count - 1) + 1;

    private int LaneOf(ulong lane) => (int)(lane % (1UL << LaneRecord.GroupShift)) % _width;

    private void Run(DeviceRoutine routine, ulong all, ILockstepObserver observer)
    {
        Stack<(Block? Next, ulong Mask, Block? Until)> paths = new([(routine.Blocks[0], all, null)]);
        while (paths.TryPop(out var path))
        {
            while (path.Next is Block block && block != path.Until)
            {
                Step(block, path.Mask, observer);
                path.Next = block.Outgoing.Count switch
                {
                    0 => null,
                    1 => block.Outgoing[0].To,
                    _ => Branch(block, path.Mask, path.Until, paths, observer),
                };
            }
        }
    }

    private void Step(Block block, ulong mask, ILockstepObserver observer)
    {
        observer.Enter(block, mask);
        foreach (Instruction instruction in _stops[block.Index])
        {
            if (instruction.Callee is DeviceRoutine callee)
            {
                Run(callee, mask, observer);
            }
            else
            {
                observer.Execute(instruction, mask, _lanes);
            }
        }
    }

    /// <summary>
    /// Returns the block that all the lanes go to. If they diverge, it pushes their paths and returns null.
    /// </summary>
    private Block? Branch(
        Block block, ulong mask, Block? until, Stack<(Block?, ulong, Block?)> paths, ILockstepObserver observer)
    {
        Span<ulong> masks = stackalloc ulong[block.Outgoing.Count];
        for (ulong rest = mask; rest != 0; rest &= rest - 1)
        {
            int lane = BitOperations.TrailingZeroCount(rest);
            masks[Decide(lane, BitsFor(block))] |= 1UL << lane;
        }

        if (masks.IndexOf(mask) is >= 0 and int common)
        {
            return block.Outgoing[common].To;
        }

        observer.Diverge(block);
        Block? join = _joins.After(block);
        paths.Push((join, mask, until));
        for (int index = 0; index < masks.Length; index++)
        {
            paths.Push((masks[index] == 0 ? null : block.Outgoing[index].To, masks[index], join));
        }

        return null;
    }

    private int Decide(int lane, int bits)
    {
        if (_bitsLeft[lane] == 0)
        {
            _words[lane] = _decisions.Take(_lanes[lane]);
            _bitsLeft[lane] = BitOperations.Log2(_words[lane]);
        }

        _bitsLeft[lane] -= bits;
        return (int)(_words[lane] >> _bitsLeft[lane]) & ((1 << bits) - 1);
    }
}
