using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Translation;
using Iced.Intel;

namespace Bodkin;

/// <summary>
/// One of the program's instructions. Its <see cref="Address"/> can be read at any time, and the rest during the
/// callback that receives it.
/// </summary>
public readonly struct Instruction
{
    private readonly TraceView _view;
    private readonly int _index;

    internal Instruction(TraceView view, int index) => (_view, _index, Address) = (view, index, view.Trace[index].Instruction.IP);

    /// <summary>Where it is in the program.</summary>
    public ulong Address { get; }

    /// <summary>Its length in bytes.</summary>
    public int Size => Decoded.Instruction.Length;

    /// <summary>Whether the next instruction can run next, without a branch. Calls and system calls have none.</summary>
    public bool HasFallThrough => Decoded.HasFallThrough;

    /// <summary>Whether it is a string instruction with a REP prefix. Calls around it run once, not for each element.</summary>
    public bool IsRepeated => Decoded.Instruction.IsRepeated();

    /// <summary>For a <c>ulong</c> parameter: how many iterations a repeated instruction has left when the call runs.</summary>
    /// <exception cref="InvalidOperationException">It is not repeated.</exception>
    public Argument RepeatCount => IsRepeated
        ? new(new CallArgument(ArgumentKind.Register, (ulong)(Decoded.Instruction.IsNarrowString() ? Register.ECX : Register.RCX), typeof(ulong)))
        : throw new InvalidOperationException($"'{this}' has no repeat count.");

    /// <summary>Before it runs.</summary>
    public CallSite Before => new(_view, _index, CallPoint.Before);

    /// <summary>After it has run, if it falls through.</summary>
    /// <exception cref="InvalidOperationException">It has no fall-through.</exception>
    public CallSite After => HasFallThrough
        ? new(_view, _index, CallPoint.After)
        : throw new InvalidOperationException($"Nothing can run after '{this}', which has no fall-through.");

    private ref DecodedInstruction Decoded => ref _view.Trace[_index];

    /// <summary>The disassembly, in Intel's syntax.</summary>
    public override string ToString() => Disassembly.Format(Decoded.Instruction);
}
