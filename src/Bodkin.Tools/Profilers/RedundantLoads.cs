using System.Numerics;
using Bodkin.Contexts;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers;

/// <summary>
/// <c>loadspy</c>: finds the loads that get what the last load of the same bytes got. The shadow of a byte holds that
/// load's context and value.
/// </summary>
internal sealed class RedundantLoads
{
    private readonly CallingContexts _contexts;
    private readonly ShadowMemory<uint> _loaders;
    private readonly ShadowMemory<byte> _values;
    private readonly Tallies _exact;
    private readonly Tallies _approximate;
    private readonly Delegate _load;
    private readonly Delegate[] _inlineLoads = [Load<byte>, Load<ushort>, Load<uint>, Load<ulong>];

    private RedundantLoads(Profiler profiler)
    {
        Tool tool = profiler.Tool;
        (_contexts, _loaders, _values) = (profiler.Contexts, tool.ShadowMemory<uint>(), tool.ShadowMemory<byte>());
        (_exact, _approximate, _load) = (new Tallies(tool), new Tallies(tool), LoadAny);

        // A repeated copy may load what it has just stored.
        new AccessWatch(_contexts, Instrument, Observe) { StepsThroughRepeats = true }.Subscribe(profiler);
        profiler.Sampling.Resuming += _loaders.Clear;
        profiler.Report(builder => tool.Summary = Report(builder));
    }

    public static void SetUp(Tool tool) => _ = new RedundantLoads(
        new Profiler(tool, instruction => instruction is { ReadsMemory: true, IsControlFlow: false }));

    private static Findings NewFindings(string title) => new(title, "redundant bytes")
    {
        FirstRole = "Earlier load",
        SecondRole = "Redundant load",
        Heading = "======= (%f) %% ======",
        Rule = "---------------------Redundant load with---------------------------",
    };

    /// <returns>Whether the slow path must do the work instead.</returns>
    [Unmanaged]
    private static unsafe bool Load<T>(
        ref Tally tally, ShadowMemory<uint> loaders, ShadowMemory<byte> values, uint handle, ulong address, ulong value)
        where T : unmanaged, IBinaryInteger<T>
    {
        uint* cells = loaders.At(address);
        var old = (T*)values.At(address);
        if (*old == T.CreateTruncating(value)
            && (!HandleCells.AreSame(cells, sizeof(T)) || (*cells != 0 && !tally.TryAdd(*cells, handle, sizeof(T)))))
        {
            return true;
        }

        *old = T.CreateTruncating(value);
        HandleCells.Fill(cells, sizeof(T), handle);
        tally.Whole += sizeof(T);
        return false;
    }

    private void Instrument(Instruction instruction, MemoryOperand operand, uint slot)
    {
        if (!operand.IsRead)
        {
            return;
        }

        int size = AccessWatch.SizeOf(operand), floatSize = FloatingPoint.SizeIn(instruction);
        CallSite site = instruction.Predicated;
        if (HandleCells.IsWord(size) && floatSize == 0 && !AccessWatch.IsConditionalMove(instruction))
        {
            Delegate load = _inlineLoads[HandleCells.RoutineFor(size)];
            Arg<uint> handle = _contexts.HandleOf(instruction);
            site = site.If(load, _exact.PerThread, _loaders, _values, handle, operand.Address, operand.Value());
        }

        site.Call(_load, _contexts.Path, slot, operand.Address, size, floatSize);
    }

    private void LoadAny(ref ThreadPath path, uint slot, ulong address, int size, int floatSize) =>
        Observe(new Access(path.Handle(slot), address, size, size, IsWrite: false) { FloatSize = floatSize });

    private void Observe(Access access)
    {
        Span<byte> now = stackalloc byte[access.Length];
        if (access.IsWrite || ProgramMemory.Read(access.Address, now) < now.Length)
        {
            return;
        }

        Span<uint> loaders = _loaders.Of(access.Address, access.Length);
        Span<byte> old = _values.Of(access.Address, access.Length);
        ref Tally tally = ref (access.FloatSize == 0 ? _exact : _approximate).Own;
        tally.Whole += access.Length;
        for (int start = 0; start < access.Length; start += access.ElementSize)
        {
            Range element = start..(start + access.ElementSize);
            if (!loaders[element].Contains(0U) && (old[element].SequenceEqual(now[element])
                || FloatingPoint.AreClose(old[element], now[element], access.FloatSize)))
            {
                tally.Charge(loaders[element], access.Handle);
            }
        }

        loaders.Fill(access.Handle);
        now.CopyTo(old);
    }

    private string Report(ProfileBuilder builder)
    {
        const string Loaded = "loaded bytes";
        long loaded = _exact.Whole + _approximate.Whole;
        long exact = _exact.AddTo(builder, NewFindings("Redundant loads"));
        long approximate = _approximate.AddTo(builder, NewFindings("Redundant floating-point loads"));
        IList<Total> totals = builder.Profile.Totals;
        totals.Add(new Total(Loaded, loaded) { Line = "TotalBytesLoad: %d" });
        totals.Add(new Total("redundant bytes", exact) { Whole = Loaded, Line = "RedundantBytesLoad: %d %.2f" });
        totals.Add(new Total("approximately redundant bytes", approximate)
        {
            Whole = Loaded,
            Line = "ApproxRedundantBytesLoad: %d %.2f",
        });
        return $"{Charges.Share(exact + approximate, loaded)} of the bytes loaded are redundant";
    }
}
