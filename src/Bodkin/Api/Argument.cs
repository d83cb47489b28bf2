using Bodkin.Calls;

namespace Bodkin;

/// <summary>
/// What an analysis routine is given for one parameter: a constant, a <see cref="PerThread{T}"/>, or a value that is
/// only known when the code runs.
/// </summary>
public readonly struct Argument
{
    internal Argument(CallArgument value) => Value = value;

    internal CallArgument Value { get; }

    /// <summary>A constant.</summary>
    public static implicit operator Argument(bool value) => Constant<bool>(value ? 1UL : 0);

    /// <summary>A constant.</summary>
    public static implicit operator Argument(int value) => Constant<int>((ulong)value);

    /// <summary>A constant.</summary>
    public static implicit operator Argument(uint value) => Constant<uint>(value);

    /// <summary>A constant.</summary>
    public static implicit operator Argument(long value) => Constant<long>((ulong)value);

    /// <summary>A constant.</summary>
    public static implicit operator Argument(ulong value) => Constant<ulong>(value);

    private static Argument Constant<T>(ulong value) => new(new CallArgument(ArgumentKind.Constant, value, typeof(T)));
}
