using System.Runtime.InteropServices;
using Bodkin.Calls;

namespace Bodkin;

/// <summary>A place in the code where calls can be inserted. Those at one place run in the order of their insertion.</summary>
public readonly struct CallSite
{
    private readonly TraceView _view;
    private readonly int _instruction;
    private readonly CallPoint _point;

    internal CallSite(TraceView view, int instruction, CallPoint point) => (_view, _instruction, _point) = (view, instruction, point);

    /// <summary>
    /// Inserts a call. A short routine without branches or calls, which touches no object, is inlined. Any other may do
    /// all that C# can.
    /// </summary>
    /// <param name="routine">A method or lambda that returns nothing, and has at most six parameters.</param>
    /// <param name="arguments">One for each parameter.</param>
    /// <exception cref="ArgumentException">The arguments do not fit the parameters.</exception>
    public void Call(Delegate routine, params ReadOnlySpan<Argument> arguments) => _view.Trace.Calls.Add(
        _instruction,
        _point,
        Routine.Of(routine),
        MemoryMarshal.CreateReadOnlySpan(ref System.Runtime.CompilerServices.Unsafe.As<Argument, CallArgument>(ref MemoryMarshal.GetReference(arguments)), arguments.Length));
}
