using Bodkin.Cache;
using Bodkin.Calls;

namespace Bodkin;

/// <summary>
/// Contiguous code that is entered only at its top, and may be left at the end of any block. A jump into its middle
/// starts another trace. It is valid during the callback that receives it.
/// </summary>
public readonly struct Trace
{
    private readonly CodeView _view;

    internal Trace(CodeView view) => _view = view;

    /// <summary>The address of the first instruction.</summary>
    public ulong Address => _view.Code.Address;

    /// <summary>The bytes that the original code takes.</summary>
    public int Size => (int)_view.Code.Range.Size;

    /// <summary>The bytes of the stubs by which its direct exits leave the cache until they are linked.</summary>
    public int StubSize =>
        ZoneMemory.ExitStubSize * (Instructions.Count(instruction => instruction.IsDirect) + (HasFallThrough ? 1 : 0));

    /// <summary>How many instructions it has.</summary>
    public int InstructionCount => _view.Code.InstructionCount;

    /// <summary>Whether the instruction after its last can run next, without a branch.</summary>
    public bool HasFallThrough => Instructions[^1].HasFallThrough;

    /// <summary>Whether nothing has been inserted into it or changed yet.</summary>
    public bool IsOriginal => _view.Code.Calls.Count == 0;

    /// <summary>
    /// Which version of the code it is, from 0 to 255. Each is instrumented apart, and leads on to traces of the same
    /// version. A system call, a signal or a change of the code may go back to version 0.
    /// </summary>
    public int Version => _view.Code.Version;

    /// <summary>The routine that holds its first instruction.</summary>
    public Routine? Routine => Instructions[0].Routine;

    /// <summary>The image that holds its first instruction.</summary>
    public Image? Image => Instructions[0].Image;

    /// <summary>Its blocks, in order.</summary>
    public BlockList Blocks => new(_view);

    /// <summary>Its instructions, in order.</summary>
    public InstructionList Instructions => new(_view, 0, InstructionCount);

    /// <summary>Before the first instruction.</summary>
    public CallSite Before => _view.Site(0, CallPoint.Before);

    /// <summary>Wherever in its first block the call is cheapest.</summary>
    public CallSite Anywhere => _view.Site(0, CallPoint.Anywhere);

    /// <summary>The <see cref="Instruction.After"/> of its last instruction.</summary>
    public CallSite After => Instructions[^1].After;

    /// <summary>The <see cref="Instruction.TakenBranch"/> of its last instruction.</summary>
    public CallSite TakenBranch => Instructions[^1].TakenBranch;
}
