using System.Runtime.CompilerServices;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu;

/// <summary>Stands for <c>global T*</c> in a value's type or a function's signature. Its constant is null.</summary>
public readonly struct GlobalPointer<T>
    where T : unmanaged;

/// <summary>Stands for <c>private T*</c> in a value's type or a function's signature. Its constant is null.</summary>
public readonly struct PrivatePointer<T>
    where T : unmanaged;

/// <summary>What a procedure can do with a pointer, besides storing through it.</summary>
public static class Pointers
{
    /// <summary>The pointer to an element of an array.</summary>
    public static Value<GlobalPointer<T>> At<T>(this Value<GlobalPointer<T>> first, Value<ulong> index)
        where T : unmanaged => first.Plus<T>(index * (ulong)Unsafe.SizeOf<T>());

    /// <summary>The pointer to a field of a struct, given the field's type and its offset in bytes.</summary>
    public static Value<GlobalPointer<TField>> Field<T, TField>(this Value<GlobalPointer<T>> record, int offset)
        where T : unmanaged
        where TField : unmanaged =>
        offset >= 0 && offset <= Unsafe.SizeOf<T>() - Unsafe.SizeOf<TField>()
            ? record.Plus<TField>((ulong)offset)
            : throw new ArgumentOutOfRangeException(nameof(offset), $"The field is not inside {typeof(T).Name}.");

    /// <summary>What it points to.</summary>
    public static Value<T> Load<T>(this Value<GlobalPointer<T>> place)
        where T : unmanaged => new(emitter => emitter.Load(place, Rewriting.DeviceType.Of(typeof(T))));

    internal static Value<GlobalPointer<T>> Plus<T>(this Value start, Value<ulong> bytes)
        where T : unmanaged =>
        new(emitter => emitter.Code.Compute(
            Op.InBoundsPtrAccessChain, emitter.TypeOf(start.Type), start.Emit(emitter), bytes.Emit(emitter)));
}
