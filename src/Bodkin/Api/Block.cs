using Bodkin.Calls;

namespace Bodkin;

/// <summary>
/// Instructions of a trace that run together, unless one of them faults. It ends at a branch or with its trace, and in
/// code that can be written, at each store. It is valid during the callback that receives it.
/// </summary>
public readonly struct Block
{
    private readonly TraceView _view;
    private readonly int _first;

    internal Block(TraceView view, int index)
    {
        (int first, int end) = view.Trace.Block(index);
        (_view, _first, InstructionCount) = (view, first, end - first);
    }

    /// <summary>The address of the first instruction.</summary>
    public ulong Address => Instructions[0].Address;

    /// <summary>The bytes that the original code takes.</summary>
    public int Size => (int)_view.Trace.RangeOf(_first, _first + InstructionCount).Size;

    /// <summary>How many instructions it has.</summary>
    public int InstructionCount { get; }

    /// <summary>Whether the instruction after its last can run next, without a branch.</summary>
    public bool HasFallThrough => Instructions[^1].HasFallThrough;

    /// <summary>Its instructions, in order.</summary>
    public InstructionList Instructions => new(_view, _first, InstructionCount);

    /// <summary>Before the first instruction.</summary>
    public CallSite Before => new(_view, _first, CallPoint.Before);

    /// <summary>Before whichever of its instructions makes the call cheapest.</summary>
    public CallSite Anywhere => new(_view, _first, CallPoint.Anywhere);
}
