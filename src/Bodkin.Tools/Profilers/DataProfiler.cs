using Bodkin.Contexts;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers;

/// <summary><c>datacentric</c>: counts the reads and writes of each data object, and of each by each context.</summary>
internal sealed class DataProfiler
{
    private readonly CallingContexts _contexts;
    private readonly DataObjects _objects;
    private readonly Tallies _reads;
    private readonly Tallies _writes;

    private DataProfiler(Profiler profiler)
    {
        Tool tool = profiler.Tool;
        _contexts = profiler.Contexts;
        _objects = new DataObjects(_contexts, tool.Choice("--back-end", "How objects are found", DataBackEnd.Shadow));
        (_reads, _writes) = (new Tallies(tool), new Tallies(tool));
        new AccessWatch(_contexts, Instrument, Observe).Subscribe(profiler);
        profiler.Report(builder => tool.Summary = Report(builder));
    }

    public static void SetUp(Tool tool) => _ = new DataProfiler(new Profiler(tool, InstructionFilters.MemoryAccesses));

    // A cell of 0 has not been looked up yet. No pair has that object, so such an access takes the slow path.
    [Unmanaged]
    private static bool IsNew(
        ref ThreadPath path, ref Tally tally, ShadowMemory<uint> objects, uint slot, ulong address) =>
        !tally.TryAdd(objects[address], path.Handle(slot), 1);

    private void Instrument(Instruction instruction, MemoryOperand operand, uint slot)
    {
        if (operand.IsRead)
        {
            CountIn(_reads.PerThread);
        }

        if (operand.IsWritten)
        {
            CountIn(_writes.PerThread);
        }

        void CountIn(PerThread<Tally> tally)
        {
            CallSite site = instruction.Predicated;
            if (_objects.Shadow is { } shadow && !AccessWatch.IsConditionalMove(instruction))
            {
                site = site.If(IsNew, _contexts.Path, tally, shadow, slot, operand.Address);
            }

            site.Call(Count, _contexts.Path, tally, slot, operand.Address);
        }
    }

    private void Count(ref ThreadPath path, ref Tally tally, uint slot, ulong address) =>
        tally.Add(_objects.HandleAt(address), path.Handle(slot), 1);

    private void Observe(Access access)
    {
        ref Tally tally = ref (access.IsWrite ? _writes : _reads).Own;
        for (int offset = 0; offset < access.Length; offset += access.ElementSize)
        {
            tally.Add(_objects.HandleAt(access.Address + (ulong)offset), access.Handle, 1);
        }
    }

    private string Report(ProfileBuilder builder)
    {
        string[] columns = ["accesses", "reads", "writes"];
        var byObject = new Findings("Data objects", columns) { FirstRole = "Object" };
        var byContext = new Findings("Accesses", columns) { FirstRole = "Object", SecondRole = "Accessed by" };
        _reads.ForEach((data, context, count) => Add(data, context, [count, count, 0]));
        _writes.ForEach((data, context, count) => Add(data, context, [count, 0, count]));

        Profile profile = builder.Profile;
        profile.Findings.Add(byObject);
        profile.Findings.Add(byContext);
        for (int i = 0; i < columns.Length; i++)
        {
            profile.Totals.Add(new Total(columns[i], byObject.Sum(i)) { Whole = i == 0 ? "" : columns[0] });
        }

        return $"{byObject.Sum()} accesses to {byObject.Count} objects";

        void Add(uint data, uint context, ReadOnlySpan<long> amounts)
        {
            ProfileObject described = _objects[data];
            builder.Include(described.Allocation);
            byObject.Add(new Subject(0, 0, described), amounts);
            byContext.Add(new Subject(0, builder.Include(context), described), amounts);
        }
    }
}
