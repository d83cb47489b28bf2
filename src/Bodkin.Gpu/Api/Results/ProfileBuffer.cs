using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu;

/// <summary>
/// Allocates a kernel's results. Each launch has its own, which start as zero and are read through its
/// <see cref="Launch"/>.
/// </summary>
public sealed class ProfileBuffer
{
    private const int MaxBytes = 1 << 30;

    // Enough for any of OpenCL's types, and to keep two allocations out of one cache line.
    private const int Alignment = 128;

    private readonly InstrumentationPlan _plan;
    private readonly List<Counter> _counters = [];
    private ProfileArray<ulong>? _stripes;

    internal ProfileBuffer(InstrumentationPlan plan) =>
        (_plan, Start) = (plan, plan.NewRegister<GlobalPointer<byte>>());

    internal Register<GlobalPointer<byte>> Start { get; }

    internal int Size { get; private set; }

    internal List<Mapping> Mappings { get; } = [];

    internal List<TraceStorage> Traces { get; } = [];

    /// <summary>The size of each argument's memory, filled in at each launch. Null unless the tool uses one.</summary>
    internal ProfileArray<ulong>? ArgumentSizes { get; set; }

    /// <summary>Some records that all the work-items share.</summary>
    /// <exception cref="InvalidOperationException">All allocations together would exceed 1 GiB.</exception>
    public ProfileArray<T> Allocate<T>(int count = 1)
        where T : unmanaged
    {
        ArgumentOutOfRangeException.ThrowIfNegative(count);
        _plan.RequireOpen();
        int offset = Size;
        Size = Limit((long)TypeLayout.Align((ulong)(offset + ((long)count * Unsafe.SizeOf<T>())), Alignment));
        return new ProfileArray<T>(this, offset, count);
    }

    /// <summary>
    /// A sum over all the work-items. It is the cheapest way to count. See <see cref="Procedure.Add"/>.
    /// </summary>
    public Counter Counter()
    {
        _counters.Add(new Counter(this, _plan.NewRegister<ulong>(), _counters.Count));
        return _counters[^1];
    }

    /// <summary>
    /// A list of records. See <see cref="Procedure.Fill"/>. When a launch overfills it, the tool gets an
    /// <see cref="ErrorKind.TraceFull"/>.
    /// </summary>
    /// <param name="capacity">How many it holds, in at most 1 GiB.</param>
    public TraceBuffer<T> TraceBuffer<T>(int capacity)
        where T : unmanaged
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(capacity);
        _ = Limit((long)capacity * Unsafe.SizeOf<T>());
        Traces.Add(new TraceStorage(
            capacity, Unsafe.SizeOf<T>(), _plan.NewRegister<GlobalPointer<byte>>(), Allocate<uint>(),
            _plan.NewRegister<uint>(), Counter()));
        return new TraceBuffer<T>(Traces[^1]);
    }

    internal Value<GlobalPointer<T>> Map<T>(T[] data, bool isReadOnly)
        where T : unmanaged
    {
        Mapping? mapping = Mappings.Find(known => known.Data == data);
        if (mapping is null)
        {
            Mappings.Add(
                mapping = new Mapping(data, Allocate<T>(data.Length).Offset, data.Length * Unsafe.SizeOf<T>()));
        }

        mapping.IsWritten |= !isReadOnly;
        return Start.Plus<T>((ulong)mapping.Offset);
    }

    /// <summary>
    /// Has each work-item add its counters to the totals. Each total is split into stripes, and work-groups that run at
    /// the same time mostly use different ones, so that they do not contend for a cache line.
    /// </summary>
    internal void FlushCounters(Procedure exit)
    {
        _stripes = Allocate<ulong>(Gpu.Counter.Stripes * StripeLength);
        foreach (Counter counter in _counters)
        {
            Value<ulong> cell = (Arg.GroupIndex % Gpu.Counter.Stripes * (ulong)StripeLength) + (ulong)counter.Index;
            exit.If(counter.Sum.IsNotEqualTo(0)).AtomicAdd(_stripes.At(cell), counter.Sum);
        }
    }

    internal ulong Total(Counter counter, Launch launch)
    {
        Span<ulong> cells = launch.Records(_stripes!);
        ulong total = 0;
        for (int stripe = 0; stripe < Gpu.Counter.Stripes; stripe++)
        {
            total += cells[(stripe * StripeLength) + counter.Index];
        }

        return total;
    }

    private int StripeLength => (int)TypeLayout.Align((ulong)_counters.Count, Alignment / sizeof(ulong));

    private static int Limit(long bytes) => bytes <= MaxBytes
        ? (int)bytes
        : throw new InvalidOperationException($"A profile buffer or a trace holds at most {MaxBytes >> 20} MiB.");
}

/// <summary>Records in the profile buffer. As a value, it is the pointer to the first.</summary>
public sealed class ProfileArray<T> : Value<GlobalPointer<T>>
    where T : unmanaged
{
    internal ProfileArray(ProfileBuffer owner, int offset, int length)
        : base(owner.Start.Plus<T>((ulong)offset).Emit) => (Owner, Offset, Length) = (owner, offset, length);

    /// <summary>How many there are.</summary>
    public int Length { get; }

    internal ProfileBuffer Owner { get; }

    internal int Offset { get; }
}

/// <summary>See <see cref="ProfileBuffer.Counter"/>.</summary>
public sealed class Counter
{
    internal const int Stripes = 32;

    internal Counter(ProfileBuffer owner, Register<ulong> sum, int index) => (Owner, Sum, Index) = (owner, sum, index);

    internal ProfileBuffer Owner { get; }

    internal Register<ulong> Sum { get; }

    internal int Index { get; }
}

/// <summary>See <see cref="ProfileBuffer.TraceBuffer"/>.</summary>
public sealed class TraceBuffer<T>
    where T : unmanaged
{
    internal TraceBuffer(TraceStorage storage) => Storage = storage;

    internal TraceStorage Storage { get; }
}

/// <summary>
/// A trace has a device buffer of its own, which needs no clearing and is read only as far as it is used.
/// </summary>
internal sealed record TraceStorage(
    int Capacity, int RecordSize, Register<GlobalPointer<byte>> Start, ProfileArray<uint> Cursor, Register<uint> Index,
    Counter Lost);

/// <summary>An array of the tool's, and its offset in the profile buffer.</summary>
internal sealed class Mapping(Array data, int offset, int size)
{
    public Array Data => data;

    public int Offset => offset;

    public bool IsWritten { get; set; }

    public Span<byte> Bytes => MemoryMarshal.CreateSpan(ref MemoryMarshal.GetArrayDataReference(data), size);
}
