using Bodkin.Calls;

namespace Bodkin;

/// <summary>
/// An analysis routine that is machine code of any language, and follows the System V ABI. Like a C# one it is inlined,
/// called as a leaf or given a full call, as its instructions allow. The code must never change or be unmapped.
/// </summary>
public sealed class NativeRoutine
{
    private readonly Lazy<AnalysisRoutine> _routine;

    /// <summary>Describes a function.</summary>
    /// <param name="name">What errors and <c>--explain</c> call it.</param>
    /// <param name="address">Its first instruction.</param>
    /// <param name="result">What it returns: <c>void</c>, <c>bool</c> or an integer.</param>
    /// <param name="parameters">Integers, and pointers. A pointer also takes what C# would pass by reference.</param>
    /// <exception cref="ArgumentException">The address is zero, or a type does not fit in a register.</exception>
    public NativeRoutine(string name, nint address, Type result, params ReadOnlySpan<Type> parameters)
    {
        ArgumentOutOfRangeException.ThrowIfZero(address);
        var signature = new Signature(Convention.Native, result, [.. parameters]);
        Type[] types = signature.HasResult ? [result, .. parameters] : signature.Parameters;
        _routine = Array.Find(types, type => Integers.SizeOf(type) == 0) is Type unfit
            ? throw new ArgumentException($"{name} cannot use {unfit.Name}, which is neither an integer nor a pointer.")
            : new(() => new AnalysisRoutine(new RoutineCode(name, (ulong)address, signature, SafetyPolicy.Native)));
    }

    internal AnalysisRoutine Routine => _routine.Value;
}
