using System.Runtime.CompilerServices;
using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu;

/// <summary>
/// Code for the device. Each method appends a statement. Every instrumentation point of a kernel, such as
/// <see cref="Block.Before"/>, has a procedure. One that is made with the constructor can be inserted at any number of
/// points.
/// </summary>
public sealed partial class Procedure
{
    private readonly List<Action<Emitter>> _statements = [];
    private readonly InstrumentationPlan? _owner;

    /// <summary>An empty procedure, for <see cref="Insert"/>.</summary>
    public Procedure()
    {
    }

    internal Procedure(InstrumentationPlan? owner) => _owner = owner;

    internal IReadOnlyList<Action<Emitter>> Statements => _statements;

    /// <summary>Runs another procedure here.</summary>
    public void Insert(Procedure other) => Append(emitter => emitter.Emit(other));

    /// <summary>
    /// Returns a procedure that runs here if a predicate holds. So <c>If(p).Call(f)</c> is predicated.
    /// </summary>
    public Procedure If(Value<bool> predicate)
    {
        var body = new Procedure(_owner);
        Append(emitter => emitter.Code.If(predicate.Emit(emitter), () => emitter.Emit(body)));
        return body;
    }

    /// <summary>Returns a procedure that runs here for as long as a predicate holds.</summary>
    public Procedure While(Value<bool> predicate)
    {
        var body = new Procedure(_owner);
        Append(emitter => emitter.Code.While(() => predicate.Emit(emitter), () => emitter.Emit(body)));
        return body;
    }

    /// <summary>Gives a register a value.</summary>
    public void Set<T>(Register<T> register, Value<T> value)
        where T : unmanaged => Append(emitter => emitter.Store(register.Slot, value.Emit(emitter)));

    /// <summary>Writes to device memory.</summary>
    public void Store<T>(Value<GlobalPointer<T>> place, Value<T> value)
        where T : unmanaged => Append(emitter => emitter.Store(place, value));

    /// <summary>Adds to a word of device memory atomically. A register may get what was there before.</summary>
    public void AtomicAdd(Value<GlobalPointer<uint>> place, Value<uint> amount, Register<uint>? previous = null) =>
        Append(emitter =>
        {
            uint old = emitter.Atomic(Op.AtomicIAdd, place, amount);
            if (previous is not null)
            {
                emitter.Store(previous.Slot, old);
            }
        });

    /// <summary>
    /// Adds to 64 bits of device memory. Not all devices have atomic operations that wide, so the halves are added
    /// separately, with a carry, and the sum is sure to be right only when the launch has ended.
    /// </summary>
    public void AtomicAdd(Value<GlobalPointer<ulong>> place, Value<ulong> amount) => Append(emitter =>
    {
        Value<uint> low = emitter.Hold(amount.As<uint>()), high = emitter.Hold((amount >> 32).As<uint>());
        Value<GlobalPointer<ulong>> sum = emitter.Hold(place);
        Value<uint> old = emitter.Hold(new Value<uint>(_ => emitter.Atomic(Op.AtomicIAdd, sum, low)));
        Value<uint> rest = emitter.Hold(high + (old + low < old).As<uint>());
        emitter.Code.If(
            rest.IsNotEqualTo(0).Emit(emitter),
            () => emitter.Atomic(Op.AtomicIAdd, sum.Plus<uint>(sizeof(uint)), rest));
    });

    /// <summary>
    /// Adds to a counter. This touches no memory: each work-item adds its own sum to the total once, when it ends.
    /// </summary>
    public void Add(Counter counter, Value<ulong> amount) => Set(counter.Sum, counter.Sum + amount);

    /// <summary>Appends a record to a trace. If that is full, the record is counted as lost.</summary>
    /// <param name="trace">The trace.</param>
    /// <param name="fields">A value for each field of the record, in order.</param>
    /// <exception cref="ArgumentException">Laid out as C# lays out fields, they do not make up one record.</exception>
    public void Fill<T>(TraceBuffer<T> trace, params Value[] fields)
        where T : unmanaged
    {
        Procedure write = Reserve(trace.Storage);
        ulong end = 0;
        foreach (Value field in fields)
        {
            ulong offset = TypeLayout.Align(end, (ulong)field.Type.Size);
            Value place = trace.Storage.Start.Plus<byte>(
                (trace.Storage.Index.As<ulong>() * (ulong)Unsafe.SizeOf<T>()) + offset);
            write.Append(emitter => emitter.Store(place, field));
            end = offset + (ulong)field.Type.Size;
        }

        ulong size = TypeLayout.Align(end, fields.Select(field => (ulong)field.Type.Size).DefaultIfEmpty(1UL).Max());
        if (size != (ulong)Unsafe.SizeOf<T>())
        {
            throw new ArgumentException(
                $"The fields ({string.Join(", ", fields.Select(field => field.Type))}) take {size} bytes, "
                + $"and a {typeof(T).Name} takes {Unsafe.SizeOf<T>()}.", nameof(fields));
        }
    }

    internal void Append(Action<Emitter> statement)
    {
        _owner?.NoteChange();
        _statements.Add(statement);
    }

    // The cursor is set back to the capacity when it passes it, so that it never wraps around.
    private Procedure Reserve(TraceStorage trace)
    {
        AtomicAdd(trace.Cursor, 1, trace.Index);
        Procedure lost = If(trace.Index >= (uint)trace.Capacity);
        lost.Append(emitter => emitter.Atomic(Op.AtomicUMin, trace.Cursor, (uint)trace.Capacity));
        lost.Add(trace.Lost, 1);
        return If(trace.Index < (uint)trace.Capacity);
    }
}
