using System.Runtime.CompilerServices;
using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu;

/// <summary>An expression that the device evaluates, anew wherever a procedure uses it.</summary>
public abstract class Value
{
    private protected Value(DeviceType type) => Type = type;

    internal DeviceType Type { get; }

    internal ulong? ConstantBits { get; init; }

    internal abstract uint Emit(Emitter emitter);
}

/// <summary>
/// A value of a type: a bool, an integer, an enumeration, a float, a double, a <see cref="GlobalPointer{T}"/> or a
/// <see cref="PrivatePointer{T}"/>. A constant converts to one. The operators are those of OpenCL C.
/// </summary>
public class Value<T> : Value
    where T : unmanaged
{
    private readonly Func<Emitter, uint> _emit;

    internal Value(Func<Emitter, uint> emit)
        : base(DeviceType.Of(typeof(T))) => _emit = emit;

    /// <summary>A constant.</summary>
    public static implicit operator Value<T>(T constant)
    {
        ulong bits = 0;
        Unsafe.As<ulong, T>(ref bits) = Unsafe.SizeOf<T>() <= sizeof(ulong)
            ? constant
            : throw DeviceType.Refuse(typeof(T));
        return new(emitter => emitter.Constant(DeviceType.Of(typeof(T)), bits)) { ConstantBits = bits };
    }

    /// <summary>The sum.</summary>
    public static Value<T> operator +(Value<T> left, Value<T> right) => left.With<T>(right, Operator.Add);

    /// <summary>The difference.</summary>
    public static Value<T> operator -(Value<T> left, Value<T> right) => left.With<T>(right, Operator.Subtract);

    /// <summary>The product.</summary>
    public static Value<T> operator *(Value<T> left, Value<T> right) => left.With<T>(right, Operator.Multiply);

    /// <summary>The quotient.</summary>
    public static Value<T> operator /(Value<T> left, Value<T> right) => left.With<T>(right, Operator.Divide);

    /// <summary>The remainder.</summary>
    public static Value<T> operator %(Value<T> left, Value<T> right) => left.With<T>(right, Operator.Remainder);

    /// <summary>The bits that both have, or whether both are true.</summary>
    public static Value<T> operator &(Value<T> left, Value<T> right) => left.With<T>(right, Operator.And);

    /// <summary>The bits that either has, or whether either is true.</summary>
    public static Value<T> operator |(Value<T> left, Value<T> right) => left.With<T>(right, Operator.Or);

    /// <summary>The bits in which they differ, or whether they do.</summary>
    public static Value<T> operator ^(Value<T> left, Value<T> right) => left.With<T>(right, Operator.Xor);

    /// <summary>Shifted left, by less than its width.</summary>
    public static Value<T> operator <<(Value<T> left, Value<T> right) => left.With<T>(right, Operator.ShiftLeft);

    /// <summary>Shifted right, by less than its width.</summary>
    public static Value<T> operator >>(Value<T> left, Value<T> right) => left.With<T>(right, Operator.ShiftRight);

    /// <summary>Whether it is zero or false.</summary>
    public static Value<bool> operator !(Value<T> value) => value.IsEqualTo(default(T));

    /// <summary>Whether the left is less.</summary>
    public static Value<bool> operator <(Value<T> left, Value<T> right) => left.With<bool>(right, Operator.Less);

    /// <summary>Whether the left is greater.</summary>
    public static Value<bool> operator >(Value<T> left, Value<T> right) => right < left;

    /// <summary>Whether the left is less or equal.</summary>
    public static Value<bool> operator <=(Value<T> left, Value<T> right) => left.With<bool>(right, Operator.AtMost);

    /// <summary>Whether the left is greater or equal.</summary>
    public static Value<bool> operator >=(Value<T> left, Value<T> right) => right <= left;

    /// <summary>Whether the two are equal.</summary>
    public Value<bool> IsEqualTo(Value<T> other) => With<bool>(other, Operator.Equal);

    /// <summary>Whether the two differ.</summary>
    public Value<bool> IsNotEqualTo(Value<T> other) => With<bool>(other, Operator.NotEqual);

    /// <summary>Converted, as by a cast in C. A pointer converts to its address, and back.</summary>
    public Value<TOther> As<TOther>()
        where TOther : unmanaged =>
        new(emitter => emitter.Convert(Emit(emitter), Type, DeviceType.Of(typeof(TOther))));

    internal override uint Emit(Emitter emitter) => _emit(emitter);

    private Value<TResult> With<TResult>(Value<T> right, Operator action)
        where TResult : unmanaged
    {
        Op op = action.For(Type);
        return new(emitter => emitter.Code.Compute(
            op, emitter.TypeOf(DeviceType.Of(typeof(TResult))), Emit(emitter), right.Emit(emitter)));
    }
}

/// <summary>A virtual register: a variable of each work-item. See <see cref="Kernel.Register{T}"/>.</summary>
public sealed class Register<T> : Value<T>
    where T : unmanaged
{
    internal Register(Slot slot)
        : base(emitter => emitter.Load(slot)) => Slot = slot;

    internal Slot Slot { get; }
}
