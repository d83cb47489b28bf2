using Bodkin.Calls;

namespace Bodkin;

/// <summary>
/// Instructions that run together, unless one of them faults. It ends at a branch or with its trace, and in code that
/// can be written, at each store. A trace's block is valid during the callback that receives it.
/// </summary>
public readonly struct Block
{
    private readonly CodeView _view;
    private readonly int _index;
    private readonly int _first;

    internal Block(CodeView view, int index)
    {
        (int first, int end) = view.Code.Block(index);
        (_view, _index, _first, InstructionCount, Address) =
            (view, index, first, end - first, view.Code[first].Instruction.IP);
    }

    /// <summary>The address of the first instruction.</summary>
    public ulong Address { get; }

    /// <summary>How many instructions it has.</summary>
    public int InstructionCount { get; }

    /// <summary>The bytes that the original code takes.</summary>
    public int Size => (int)_view.Code.RangeOf(_first, _first + InstructionCount).Size;

    /// <summary>Whether the instruction after its last can run next, without a branch.</summary>
    public bool HasFallThrough => Instructions[^1].HasFallThrough;

    /// <summary>Whether nothing has been inserted into it or changed yet.</summary>
    public bool IsOriginal => !_view.Code.Calls.HasAny(_first, _first + InstructionCount);

    /// <summary>The routine that holds its first instruction.</summary>
    public Routine? Routine => Instructions[0].Routine;

    /// <summary>The image that holds its first instruction.</summary>
    public Image? Image => Instructions[0].Image;

    /// <summary>Its instructions, in order.</summary>
    public InstructionList Instructions => new(_view, _first, InstructionCount);

    /// <summary>Before the first instruction.</summary>
    public CallSite Before => _view.Site(_first, CallPoint.Before);

    /// <summary>Before whichever of its instructions makes the call cheapest.</summary>
    public CallSite Anywhere => _view.Site(_first, CallPoint.Anywhere);

    /// <summary>The <see cref="Instruction.After"/> of its last instruction.</summary>
    public CallSite After => Instructions[^1].After;

    /// <summary>The <see cref="Instruction.TakenBranch"/> of its last instruction.</summary>
    public CallSite TakenBranch => Instructions[^1].TakenBranch;

    /// <summary>
    /// Makes both ways out of a trace's block lead to another <see cref="Trace.Version"/> of the code.
    /// </summary>
    /// <exception cref="InvalidOperationException">The block is a routine's.</exception>
    public void SetTargetVersion(int version)
    {
        CodeView.CheckVersion(version);
        _view.Code.TargetVersion(_index) = _view.Code.Calls.Changed is null ? version
            : throw new InvalidOperationException("Only a trace's block has a target version.");
    }
}
