using Bodkin.Calls;

namespace Bodkin;

/// <summary>
/// Contiguous code that is entered only at its top, and may be left at the end of any block. A jump into its middle
/// starts another trace. It is valid during the callback that receives it.
/// </summary>
public readonly struct Trace
{
    private readonly TraceView _view;

    internal Trace(TraceView view) => _view = view;

    /// <summary>The address of the first instruction.</summary>
    public ulong Address => _view.Trace.Address;

    /// <summary>The bytes that the original code takes.</summary>
    public int Size => (int)_view.Trace.Range.Size;

    /// <summary>How many instructions it has.</summary>
    public int InstructionCount => _view.Trace.InstructionCount;

    /// <summary>Whether the instruction after its last can run next, without a branch.</summary>
    public bool HasFallThrough => Instructions[^1].HasFallThrough;

    /// <summary>Its blocks, in order.</summary>
    public BlockList Blocks => new(_view);

    /// <summary>Its instructions, in order.</summary>
    public InstructionList Instructions => new(_view, 0, InstructionCount);

    /// <summary>Before the first instruction.</summary>
    public CallSite Before => new(_view, 0, CallPoint.Before);
}
