using Bodkin.Contexts;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// <c>footprint</c>: the distinct bytes that each function touches under each path, with its callees. Any context of a
/// function can own its bytes; most go to its first, which takes the least memory.
/// </summary>
internal sealed class FootprintProfiler
{
    private readonly CallingContexts _contexts;
    private readonly ContextMetric _accessed;
    private readonly Dependences _dependences;
    private readonly PerThread<RecentLines> _recent;
    private readonly ThreadStates<Touched> _threads;

    private FootprintProfiler(Profiler profiler)
    {
        Tool tool = profiler.Tool;
        (_contexts, _recent) = (profiler.Contexts, tool.PerThread<RecentLines>());
        _accessed = _contexts.AddMetric("accessed bytes", "bytes");
        _dependences = new Dependences(profiler);
        _threads = new(tool, thread => new Touched(_recent[thread] = RecentLines.Create()), touched => touched.End());
        new AccessWatch(_contexts, Instrument, Observe).Subscribe(profiler);
        profiler.Report(builder => tool.Summary = Report(builder));
    }

    public static void SetUp(Tool tool) =>
        _ = new FootprintProfiler(new Profiler(tool, InstructionFilters.MemoryAccesses));

    [Unmanaged]
    private static bool IsMiss(ref RecentLines recent, ref ThreadPath path, ulong address, int size) =>
        !recent.TryAdd(path.Handle(0), address, size);

    private void Instrument(Instruction instruction, MemoryOperand operand, uint slot)
    {
        (CallSite site, int size) = (instruction.Predicated, AccessWatch.SizeOf(operand));
        _accessed.Add(site, slot, operand is { IsRead: true, IsWritten: true } ? 2L * size : size);
        _dependences.Instrument(instruction, operand, slot);
        if (size <= ByteSet.LineSize && !instruction.IsPredicated)
        {
            site = site.If(IsMiss, _recent, _contexts.Path, operand.Address, size);
        }

        site.Call(Touch, _threads.Index, _contexts.Path, operand.Address, size);
    }

    private void Touch(int thread, ref ThreadPath path, ulong address, int size) =>
        _threads[thread].Add(path.Handle(0), address, size);

    private void Observe(Access access)
    {
        _accessed[access.Handle] += access.Length;
        _dependences.Observe(access);
        _threads.Current.Add(access.Handle, access.Address, access.Length);
    }

    private string Report(ProfileBuilder builder)
    {
        Metric[] metrics =
            [builder.Add(_accessed), builder.Add(_dependences.Forward), builder.Add(_dependences.Carried)];
        var owned = _threads.All.SelectMany(touched => touched.Sets())
            .ToLookup(set => builder.Include(set.Key), set => set.Value);
        Profile profile = builder.Profile;
        var footprints = new Findings("Footprints", "footprint", "reuse", metrics[1].Name, metrics[2].Name)
        {
            SecondRole = "Function",
            Heading = "Footprint is %d, #reuse is %d, fwd dependence is %d, carried dependence is %d context is:",
            HasOverlaps = true,
        };
        long all = AddUpwards(profile.Contexts, owned, (function, bytes) =>
        {
            long[] sums = Array.ConvertAll(metrics, metric => function.Sum(metric.Inclusive));
            if (bytes > 0)
            {
                footprints.Add(new Subject(0, function.Min()), bytes, sums[0] - bytes, sums[1], sums[2]);
            }
        });

        profile.Findings.Add(footprints);
        profile.Totals.Add(new Total("footprint", all));
        profile.Totals.Add(new Total(_accessed.Name, metrics[0].Total));
        profile.Totals.Add(new Total("reuse", metrics[0].Total - all) { Whole = _accessed.Name });
        profile.Totals.Add(new Total(metrics[1].Name, metrics[1].Total));
        profile.Totals.Add(new Total(metrics[2].Name, metrics[2].Total));
        return $"a footprint of {all} bytes";
    }

    /// <summary>Visits each function's contexts under each path, with their footprint. Returns the whole.</summary>
    private static long AddUpwards(
        ContextTree tree, ILookup<uint, ByteSet> owned, Action<IEnumerable<uint>, long> visit)
    {
        // A call comes before all that is below it, so in reverse each function finds its callees done.
        Dictionary<uint, ByteSet> below = [];
        var functions = tree.Handles.GroupBy(handle => (Call: tree.ParentOf(handle), tree.LocationOf(handle).Function));
        foreach (var function in functions.Reverse())
        {
            var bytes = new ByteSet();
            foreach (uint handle in function)
            {
                bytes = below.Remove(handle, out ByteSet? callees) ? ByteSet.Join(bytes, callees) : bytes;
                bytes = owned[handle].Aggregate(bytes, (all, own) => all.Add(own));
            }

            visit(function, bytes.Count);
            uint call = function.Key.Call;
            below[call] = below.TryGetValue(call, out ByteSet? others) ? ByteSet.Join(bytes, others) : bytes;
        }

        return below.GetValueOrDefault(0u)?.Count ?? 0;
    }

    /// <summary>The bytes that one thread's functions have touched themselves.</summary>
    private sealed class Touched(RecentLines recent)
    {
        private readonly Dictionary<uint, ByteSet> _sets = [];

        public void Add(uint owner, ulong address, int length) => recent.Add(owner, address, length, _sets);

        public Dictionary<uint, ByteSet> Sets()
        {
            recent.WriteBack(_sets);
            return _sets;
        }

        public void End()
        {
            recent.WriteBack(_sets);
            recent.Free();
            recent = default;
        }
    }
}
