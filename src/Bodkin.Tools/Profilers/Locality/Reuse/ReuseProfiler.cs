using System.Numerics;
using System.Runtime.InteropServices;
using Bodkin.Contexts;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// <c>reuse</c>: a histogram of the distances between two uses of a block by one thread, and the pairs of contexts
/// whose uses are far apart.
/// </summary>
internal sealed unsafe class ReuseProfiler
{
    private const int Bins = 32;
    private const int CacheLine = 64;
    private const int Page = 4 << 10;
    private const int HugePage = 2 << 20;

    // As many lines as a cache of 32 KiB holds.
    private const long UsualFar = 512;

    private readonly CallingContexts _contexts;
    private readonly DataObjects? _objects;
    private readonly ThreadStates<Uses> _threads;
    private readonly TraceBuffer<Touch> _touches;
    private readonly PerThread<uint> _object;
    private readonly DistanceKind _kind;
    private readonly int[] _blockBits;
    private readonly long _far;

    // The number of the window of sampling, which inlined code compares with that of its thread's histories.
    private readonly int* _window = (int*)NativeMemory.AllocZeroed(sizeof(int));

    private ReuseProfiler(Tool tool)
    {
        bool isCode = tool.Choice("--of", "What is used", Used.Data) == Used.Code;
        _kind = tool.Choice("--distance", "Count distinct blocks in between, or all uses", DistanceKind.Distinct);
        _blockBits = BlockOption(tool, isCode ? [CacheLine, 1, Page, HugePage] : [CacheLine]);
        _far = tool.Count("--far", $"Rank the reuses at this distance or more (default: {UsualFar})") ?? UsualFar;

        var profiler = new Profiler(tool, isCode ? InstructionFilters.All : InstructionFilters.MemoryAccesses);
        (_contexts, _object) = (profiler.Contexts, tool.PerThread<uint>());
        _threads = new(tool, _ => new Uses(NewHistories()), uses => uses.Histories = []);
        _touches = tool.TraceBuffer<Touch>(Buffers.Capacity, full => Consume(_threads[full.Thread], full.Records));
        PerThread<int> seen = tool.PerThread<int>();
        profiler.Sampling.Resuming += () => ++*_window;
        profiler.OnBlock(block => block.Before.If(IsStale, seen, _window).Call(StartWindow, seen));
        profiler.Report(builder => tool.Summary = Report(builder));
        if (isCode)
        {
            profiler.OnInstruction(
                (code, _) => code.Before.Fill(_touches, code.Address, _contexts.HandleOf(code), 0u, 1));
        }
        else
        {
            _objects = new DataObjects(_contexts);
            profiler.OnInstruction(new AccessWatch(_contexts, Instrument, Observe).Instrument);
        }
    }

    private enum Used
    {
        Data,
        Code,
    }

    public static void SetUp(Tool tool) => _ = new ReuseProfiler(tool);

    private static int[] BlockOption(Tool tool, int[] usual)
    {
        const string Help = "Bytes in a block; may be repeated (default: 64, and for code also 1, 4096 and 2097152)";
        int[] sizes = tool.Options<int>("--block BYTES", Help) is [_, ..] given ? [.. given.Distinct()] : usual;
        if (!sizes.All(BitOperations.IsPow2))
        {
            tool.RejectOptions("--block must be a power of two");
        }

        return Array.ConvertAll(sizes, int.Log2);
    }

    private static bool IsStale(ref int seen, int* window) => seen != *window;

    [Unmanaged]
    private static bool IsUnknown(ref uint data, ShadowMemory<uint> objects, ulong address) =>
        (data = objects[address]) == 0;

    private UseHistory[] NewHistories() => Array.ConvertAll(_blockBits, _ => new UseHistory(_kind));

    private void StartWindow(ref int seen)
    {
        _touches.Flush();
        (seen, _threads.Current.Histories) = (*_window, NewHistories());
    }

    // The object is found at once, since it may be freed before the record is read.
    private void Instrument(Instruction instruction, MemoryOperand operand, uint slot)
    {
        CallSite site = instruction.Predicated;
        (instruction.IsPredicated ? site : site.If(IsUnknown, _object, _objects!.Shadow!.Value, operand.Address))
            .Call(FindObject, _object, operand.Address);
        int size = AccessWatch.SizeOf(operand);
        site.Fill(_touches, operand.Address, _contexts.HandleOf(instruction), _object.Value, size);
    }

    private void FindObject(ref uint data, ulong address) => data = _objects!.HandleAt(address);

    private void Observe(Access access)
    {
        for (int offset = 0; offset < access.Length; offset += access.ElementSize)
        {
            ulong address = access.Address + (ulong)offset;
            _touches.Add(new Touch(address, access.Handle, _objects!.HandleAt(address), access.ElementSize));
        }
    }

    private void Consume(Uses uses, ReadOnlySpan<Touch> touches)
    {
        for (int i = 0; i < _blockBits.Length; i++)
        {
            (UseHistory history, long[] counts, int bits) = (uses.Histories[i], uses.Counts[i], _blockBits[i]);
            long far = i == 0 ? _far : long.MaxValue;
            foreach (var (address, context, data, size) in touches)
            {
                ulong block = address >> bits, last = (address + (ulong)size - 1) >> bits;
                do
                {
                    (long distance, uint earlier) = history.Use(block, context);
                    counts[distance == UseHistory.Infinite ? Bins : BinOf(distance)]++;
                    if (distance >= far)
                    {
                        CollectionsMarshal.GetValueRefOrAddDefault(uses.Far, (earlier, context, data), out _)++;
                    }
                }
                while (block++ < last);
            }
        }
    }

    private static int BinOf(long distance) => Math.Min(Bins - 1, 64 - (int)long.LeadingZeroCount(distance));

    private string Report(ProfileBuilder builder)
    {
        var far = new Findings($"Reuses at a distance of {_far} or more", "far reuses")
        {
            FirstRole = "Use",
            SecondRole = "Reuse",
        };
        foreach (var ((use, reuse, data), count) in _threads.All.SelectMany(uses => uses.Far))
        {
            ProfileObject? described = _objects?[data];
            builder.Include(described?.Allocation ?? 0);
            far.Add(new Subject(builder.Include(use), builder.Include(reuse), described), count);
        }

        Profile profile = builder.Profile;
        string counted = _kind == DistanceKind.All ? "uses" : "distinct blocks";
        for (int i = 0; i < _blockBits.Length; i++)
        {
            string title = $"{(_objects is null ? "Code" : "Data")} in blocks of {1 << _blockBits[i]} bytes";
            profile.Histograms.Add(new Histogram($"{title}: {counted} between uses", CountsOf(i)[..Bins]));
        }

        long[] counts = CountsOf(0);
        profile.Findings.Add(far);
        profile.Totals.Add(new Total("uses", counts.Sum()));
        profile.Totals.Add(new Total("first uses", counts[Bins]) { Whole = "uses" });
        profile.Totals.Add(new Total("far reuses", far.Sum()) { Whole = "uses" });
        return $"{Charges.Share(far.Sum(), counts.Sum())} of the uses are reuses at a distance of {_far} or more";

        long[] CountsOf(int size) =>
            [.. Enumerable.Range(0, Bins + 1).Select(bin => _threads.All.Sum(uses => uses.Counts[size][bin]))];
    }

    private readonly record struct Touch(ulong Address, uint Context, uint Data, int Size);

    private sealed class Uses(UseHistory[] histories)
    {
        public UseHistory[] Histories { get; set; } = histories;

        /// <summary>For each size of block, the bins and then the first uses.</summary>
        public long[][] Counts { get; } = Array.ConvertAll(histories, _ => new long[Bins + 1]);

        public Dictionary<(uint Use, uint Reuse, uint Data), long> Far { get; } = [];
    }
}
