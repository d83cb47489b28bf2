using Bodkin.Calls;

namespace Bodkin;

/// <summary>
/// What an analysis routine is given for one parameter: a constant, a <see cref="PerThread{T}"/>, or a value that is
/// only known when the code runs, from <see cref="Arg"/> or an <see cref="Instruction"/>.
/// </summary>
public readonly struct Argument
{
    internal Argument(CallArgument value) => Value = value;

    internal CallArgument Value { get; }

    /// <summary>A constant.</summary>
    public static implicit operator Argument(bool value) => Constant(value ? 1UL : 0, typeof(bool));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(byte value) => Constant(value, typeof(byte));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(sbyte value) => Constant((ulong)value, typeof(sbyte));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(short value) => Constant((ulong)value, typeof(short));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(ushort value) => Constant(value, typeof(ushort));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(int value) => Constant((ulong)value, typeof(int));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(uint value) => Constant(value, typeof(uint));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(long value) => Constant((ulong)value, typeof(long));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(ulong value) => Constant(value, typeof(ulong));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(nint value) => Constant((ulong)value, typeof(nint));

    /// <summary>A constant.</summary>
    public static implicit operator Argument(nuint value) => Constant(value, typeof(nuint));

    /// <summary>A pointer to memory that does not move, for a pointer parameter of any type.</summary>
    public static unsafe implicit operator Argument(void* value) => Constant((ulong)value, typeof(void*));

    private static Argument Constant(ulong value, Type type) =>
        new(new CallArgument(ArgumentKind.Constant, value, type));
}

/// <summary>A value that is only known when the code runs, for a parameter of type <typeparamref name="T"/>.</summary>
public readonly struct Arg<T>
{
    private readonly CallArgument _value;

    internal Arg(ArgumentKind kind, ulong value = 0, ulong instruction = 0) =>
        _value = new CallArgument(kind, value, typeof(T), instruction);

    /// <summary>Makes it an argument.</summary>
    public static implicit operator Argument(Arg<T> value) => new(value._value);
}

/// <summary>
/// Something of the program's, for a <c>ref</c> or <c>in</c> parameter. What the routine changes takes effect.
/// </summary>
public readonly struct RefArg<T>
{
    private readonly CallArgument _value;

    internal RefArg(ArgumentKind kind, ulong value) => _value = new CallArgument(kind, value, typeof(T));

    /// <summary>Makes it an argument.</summary>
    public static implicit operator Argument(RefArg<T> value) => new(value._value);
}
