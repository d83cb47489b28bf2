using System.Runtime.InteropServices;
using Bodkin.Contexts;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// <c>footprint</c>: the distinct bytes that each function touches under each path, with its callees. The shadow of a
/// byte holds the address of the instruction that last wrote it.
/// </summary>
internal sealed class FootprintProfiler
{
    private readonly CallingContexts _contexts;
    private readonly ShadowMemory<ulong> _writers;
    private readonly ThreadStates<Touched> _threads;
    private readonly ContextMetric _accessed;
    private readonly ContextMetric _forward;
    private readonly ContextMetric _carried;

    private FootprintProfiler(Profiler profiler)
    {
        Tool tool = profiler.Tool;
        (_contexts, _writers, _threads) = (profiler.Contexts, tool.ShadowMemory<ulong>(), new(tool, () => new()));
        _accessed = _contexts.AddMetric("accessed bytes", "bytes");
        _forward = _contexts.AddMetric("forward dependence", "bytes");
        _carried = _contexts.AddMetric("carried dependence", "bytes");
        new AccessWatch(_contexts, Instrument, Observe).Subscribe(profiler);
        profiler.Sampling.Resuming += _writers.Clear;
        profiler.Report(builder => tool.Summary = Report(builder));
    }

    public static void SetUp(Tool tool) =>
        _ = new FootprintProfiler(new Profiler(tool, InstructionFilters.MemoryAccesses));

    private void Instrument(Instruction instruction, MemoryOperand operand, uint slot)
    {
        (CallSite site, int size) = (instruction.Predicated, AccessWatch.SizeOf(operand));
        if (operand.IsRead)
        {
            site.Call(Read, _threads.Index, _contexts.Path, slot, instruction.Address, operand.Address, size);
        }

        if (operand.IsWritten)
        {
            site.Call(Write, _threads.Index, _contexts.Path, slot, instruction.Address, operand.Address, size);
        }
    }

    private void Read(int thread, ref ThreadPath path, uint slot, ulong code, ulong address, int size)
    {
        Touch(_threads[thread], path.Handle(0), path.Handle(slot), address, size);
        CountDependences(path.Handle(slot), code, address, size);
    }

    private void Write(int thread, ref ThreadPath path, uint slot, ulong code, ulong address, int size)
    {
        Touch(_threads[thread], path.Handle(0), path.Handle(slot), address, size);
        _writers.Of(address, size).Fill(code);
    }

    private void Observe(Access access)
    {
        Touch(_threads.Current, access.Handle, access.Handle, access.Address, access.Length);
        ulong code = _contexts.AddressOf(access.Handle);
        if (access.IsWrite)
        {
            _writers.Of(access.Address, access.Length).Fill(code);
        }
        else
        {
            CountDependences(access.Handle, code, access.Address, access.Length);
        }
    }

    // Any context of a function can own its bytes. One that all its instructions share takes the least memory.
    private void Touch(Touched touched, uint owner, uint context, ulong address, int size)
    {
        touched.By(owner).Add(address, size);
        _accessed[context] += size;
    }

    private void CountDependences(uint context, ulong reader, ulong address, int size)
    {
        (int written, int carried) = (0, 0);
        foreach (ulong writer in _writers.Of(address, size))
        {
            written += writer != 0 ? 1 : 0;
            carried += writer >= reader ? 1 : 0;
        }

        _forward[context] += written - carried;
        _carried[context] += carried;
    }

    private string Report(ProfileBuilder builder)
    {
        Metric[] metrics = [builder.Add(_accessed), builder.Add(_forward), builder.Add(_carried)];
        var owned = _threads.All.SelectMany(touched => touched.Sets)
            .ToLookup(set => builder.Include(set.Key), set => set.Value);
        Profile profile = builder.Profile;
        var footprints = new Findings("Footprints", "footprint", "reuse", _forward.Name, _carried.Name)
        {
            SecondRole = "Function",
            Heading = "Footprint is %d, #reuse is %d, fwd dependence is %d, carried dependence is %d context is:",
            Overlap = true,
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
        profile.Totals.Add(new Total(_forward.Name, metrics[1].Total));
        profile.Totals.Add(new Total(_carried.Name, metrics[2].Total));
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
    private sealed class Touched
    {
        private (uint Owner, ByteSet Set) _latest;

        public Dictionary<uint, ByteSet> Sets { get; } = [];

        public ByteSet By(uint owner)
        {
            if (owner != _latest.Owner)
            {
                _latest = (owner, CollectionsMarshal.GetValueRefOrAddDefault(Sets, owner, out _) ??= new ByteSet());
            }

            return _latest.Set;
        }
    }
}
