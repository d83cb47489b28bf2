using System.Runtime.CompilerServices;
using Bodkin.Contexts;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// Counts the bytes that each context reads, by where they were last written: at a lower address of code, which is a
/// forward dependence, or else a carried one. The shadow of a byte holds that address.
/// </summary>
internal sealed unsafe class Dependences
{
    private readonly CallingContexts _contexts;
    private readonly ShadowMemory<ulong> _writers;

    // These are passed in one structure, since an analysis routine cannot take that many parameters.
    private readonly PerThread<Tables> _tables;

    public Dependences(Profiler profiler)
    {
        Tool tool = profiler.Tool;
        (_contexts, _writers, _tables) = (profiler.Contexts, tool.ShadowMemory<ulong>(), tool.PerThread<Tables>());
        Forward = _contexts.AddMetric("forward dependence", "bytes");
        Carried = _contexts.AddMetric("carried dependence", "bytes");
        tool.OnThreadStart(thread => _tables[thread] = new Tables
        {
            Writers = _writers,
            Forward = (long*)Unsafe.AsPointer(ref Forward[0]),
            Carried = (long*)Unsafe.AsPointer(ref Carried[0]),
        });
        profiler.Sampling.Resuming += _writers.Clear;
    }

    public ContextMetric Forward { get; }

    public ContextMetric Carried { get; }

    public void Instrument(Instruction instruction, MemoryOperand operand, uint slot)
    {
        (CallSite site, int size) = (instruction.Predicated, AccessWatch.SizeOf(operand));
        if (operand.IsRead)
        {
            site.Call(Read, _tables, _contexts.Path, slot, instruction.Address, operand.Address, size);
        }

        if (operand.IsWritten)
        {
            site.Call(Write, _writers, instruction.Address, operand.Address, size);
        }
    }

    public void Observe(Access access)
    {
        ulong code = _contexts.AddressOf(access.Handle);
        if (access.IsWrite)
        {
            Write(_writers, code, access.Address, access.Length);
        }
        else
        {
            Count(ref _tables.Current, access.Handle, code, access.Address, access.Length);
        }
    }

    [Unmanaged]
    private static void Read(ref Tables tables, ref ThreadPath path, uint slot, ulong code, ulong address, int size) =>
        Count(ref tables, path.Handle(slot), code, address, size);

    [Unmanaged]
    private static void Write(ShadowMemory<ulong> writers, ulong code, ulong address, int size)
    {
        for (ulong* cell = writers.At(address), end = cell + size; cell < end; cell++)
        {
            *cell = code;
        }
    }

    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Count(ref Tables tables, uint context, ulong code, ulong address, int size)
    {
        (long forward, long carried) = (0, 0);
        for (ulong* cell = tables.Writers.At(address), end = cell + size; cell < end; cell++)
        {
            // A byte that was never written has 0. Less 1, that wraps round to the largest number, so it counts as
            // neither.
            forward += *cell - 1 < code - 1 ? 1 : 0;
            carried += *cell >= code ? 1 : 0;
        }

        tables.Forward[context] += forward;
        tables.Carried[context] += carried;
    }

    private struct Tables
    {
        public ShadowMemory<ulong> Writers;
        public long* Forward;
        public long* Carried;
    }
}
