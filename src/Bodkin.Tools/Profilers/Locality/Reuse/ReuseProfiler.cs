using System.Numerics;
using System.Runtime.InteropServices;
using Bodkin.Contexts;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// <c>reuse</c>: a histogram of the distances between two uses of a block by one thread, and the pairs of contexts
/// whose uses are far apart.
/// </summary>
internal sealed class ReuseProfiler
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
    private readonly DistanceKind _kind;
    private readonly int[] _blockBits;
    private readonly long _far;
    private int _window;

    private ReuseProfiler(Tool tool)
    {
        bool isCode = tool.Choice("--of", "What is used", Used.Data) == Used.Code;
        _kind = tool.Choice("--distance", "Count distinct blocks in between, or all uses", DistanceKind.Distinct);
        _blockBits = BlockOption(tool, isCode ? [CacheLine, 1, Page, HugePage] : [CacheLine]);
        _far = tool.Count("--far", $"Rank the reuses at this distance or more (default: {UsualFar})") ?? UsualFar;

        var profiler = new Profiler(tool, isCode ? InstructionFilters.All : InstructionFilters.MemoryAccesses);
        _contexts = profiler.Contexts;
        _threads = new(tool, () => new Uses(_blockBits.Length), uses => uses.Histories = []);
        profiler.Sampling.Resuming += () => _window++;
        profiler.Report(builder => tool.Summary = Report(builder));
        if (isCode)
        {
            profiler.OnInstruction((code, slot) => Insert(code.Before, slot, code.Address, size: 1));
        }
        else
        {
            _objects = new DataObjects(_contexts, DataBackEnd.Tree);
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
        int[] sizes = tool.Options<int>("--block", Help) is [_, ..] given ? [.. given.Distinct()] : usual;
        if (!sizes.All(BitOperations.IsPow2))
        {
            tool.RejectOptions("--block must be a power of two");
        }

        return Array.ConvertAll(sizes, int.Log2);
    }

    private void Instrument(Instruction instruction, MemoryOperand operand, uint slot) =>
        Insert(instruction.Predicated, slot, operand.Address, AccessWatch.SizeOf(operand));

    private void Insert(CallSite site, uint slot, Argument address, int size) =>
        site.Call(Touch, _threads.Index, _contexts.Path, slot, address, size);

    private void Touch(int thread, ref ThreadPath path, uint slot, ulong address, int size) =>
        Use(_threads[thread], path.Handle(slot), address, size);

    private void Observe(Access access)
    {
        Uses uses = _threads.Current;
        for (int offset = 0; offset < access.Length; offset += access.ElementSize)
        {
            Use(uses, access.Handle, access.Address + (ulong)offset, access.ElementSize);
        }
    }

    private void Use(Uses uses, uint context, ulong address, int size)
    {
        if (uses.Window != _window)
        {
            (uses.Window, uses.Histories) = (_window, Array.ConvertAll(_blockBits, _ => new UseHistory(_kind)));
        }

        for (int i = 0; i < _blockBits.Length; i++)
        {
            ulong block = address >> _blockBits[i], last = (address + (ulong)size - 1) >> _blockBits[i];
            do
            {
                (long distance, uint earlier) = uses.Histories[i].Use(block, context);
                uses.Counts[i][distance == UseHistory.Infinite ? Bins : BinOf(distance)]++;
                if (i == 0 && distance >= _far)
                {
                    var key = (earlier, context, _objects?.HandleAt(address) ?? 0);
                    CollectionsMarshal.GetValueRefOrAddDefault(uses.Far, key, out _)++;
                }
            }
            while (block++ < last);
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

    private sealed class Uses(int blockSizes)
    {
        /// <summary>The window of sampling that the histories are of.</summary>
        public int Window { get; set; } = -1;

        public UseHistory[] Histories { get; set; } = [];

        /// <summary>For each size of block, the bins and then the first uses.</summary>
        public long[][] Counts { get; } = [.. Enumerable.Range(0, blockSizes).Select(_ => new long[Bins + 1])];

        public Dictionary<(uint Use, uint Reuse, uint Data), long> Far { get; } = [];
    }
}
