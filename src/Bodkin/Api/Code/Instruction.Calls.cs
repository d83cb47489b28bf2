using Bodkin.Calls;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin;

public readonly partial struct Instruction
{
    /// <summary>Before it runs. For a repeated instruction that is once, whatever its count.</summary>
    public CallSite Before => _view.Site(_index, CallPoint.Before);

    /// <summary>After it has run, if it falls through.</summary>
    /// <exception cref="InvalidOperationException">It has no fall-through.</exception>
    public CallSite After =>
        HasFallThrough ? _view.Site(_index, CallPoint.After) : throw Lacks("fall-through, so nothing can run after it");

    /// <summary>After it has branched, and before its target runs.</summary>
    /// <exception cref="InvalidOperationException">It is not a jump, call or return.</exception>
    public CallSite TakenBranch => IsControlFlow
        ? _view.Site(_index, CallPoint.TakenBranch)
        : throw Lacks("taken branch, since it is not a jump, call or return");

    /// <summary>
    /// Before each time that it really does its work: for a conditional move, if the condition holds; for a repeated
    /// instruction, before each element. For any other it is <see cref="Before"/>.
    /// </summary>
    public CallSite Predicated =>
        IsRepeated ? _view.Site(_index, CallPoint.Iteration) : Before with { IsPredicated = IsPredicated };

    /// <summary>Whether nothing has been inserted at it so far, here or through its routine.</summary>
    public bool IsOriginal =>
        !_view.Code.Calls.HasAny(_index, _index + 1) && _view.Session?.RoutineCalls.HasAny(Address) != true;

    /// <summary>How many iterations a repeated instruction has left.</summary>
    /// <exception cref="InvalidOperationException">It is not repeated.</exception>
    public Arg<ulong> RepeatCount => IsRepeated
        ? new(ArgumentKind.Register, (ulong)(Decoded.IsNarrowString() ? Register.ECX : Register.RCX))
        : throw Lacks("repeat count");

    /// <summary>At <see cref="Predicated"/>: whether a repeated instruction is at its first element.</summary>
    public Arg<bool> IsFirstIteration => new(ArgumentKind.IsFirstIteration, instruction: Address);

    /// <summary>Before it: whether it will do its work. Only one that <see cref="IsPredicated"/> may not.</summary>
    public Arg<bool> IsExecuting => new(ArgumentKind.IsExecuting, instruction: Address);

    /// <summary>Whether it branches this time.</summary>
    public Arg<bool> BranchTaken => new(ArgumentKind.BranchTaken, instruction: Address);

    /// <summary>Where it leads if it branches.</summary>
    /// <exception cref="InvalidOperationException">It is not a jump, call or return.</exception>
    public Arg<ulong> BranchTarget =>
        IsControlFlow ? new(ArgumentKind.BranchTarget, instruction: Address) : throw Lacks("branch target");

    /// <summary>
    /// Before it: the address of its explicit memory operand, even if, like <c>lea</c>, it does not access it.
    /// </summary>
    /// <exception cref="InvalidOperationException">It has no such operand, or one with many addresses.</exception>
    public Arg<ulong> ExplicitAddress => Decoded.HasOperand(OpKind.Memory) && !Decoded.IsVsib
        ? new(ArgumentKind.ExplicitAddress, instruction: Address)
        : throw Lacks("operand with one explicit address");

    /// <summary>Before it: each element that it touches. This makes the call a full one.</summary>
    public Arg<MemoryAccesses> MemoryAccesses =>
        new(
            ArgumentKind.MemoryAccesses,
            new MemoryAccesses(new AccessPattern(Decoded, [.. _view.Code.MemoryOf(_index)])).Word,
            Address);

    /// <summary>
    /// Keeps it from running, so that the next instruction follows. The calls before and after it stay.
    /// </summary>
    public void Delete() =>
        _view.Site(_index, CallPoint.Instead).WithOrder(int.MinValue).Insert(InsertionKind.Delete, default);
}
