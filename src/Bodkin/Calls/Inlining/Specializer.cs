using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>What becomes of a routine's result.</summary>
internal enum ResultUse
{
    None,

    /// <summary>It goes to <see cref="CallState.Result"/>.</summary>
    Stored,

    /// <summary>It picks one of the <see cref="Listing"/>'s two exits.</summary>
    Tested,
}

/// <summary>
/// Fits an inline body to one call's arguments, and leaves out the paths that they rule out.
/// <code>
/// Store(8, ...):   cmp edi, 8       =>    (for eight)
///                  je  eight
///                  (for others)
///           eight: (for eight)
/// </code>
/// </summary>
internal sealed class Specializer
{
    private const int NoFork = -1;

    private readonly StepRewriter _rewriter;
    private readonly bool[] _isJumpedTo = new bool[BodyReader.MaxInline];
    private InlineBody _body = null!;
    private ResultUse _use;

    // The first step from which there is more than one path.
    private int _fork;

    /// <param name="choose">Picks the cheapest real register that is not in a set.</param>
    public Specializer(Func<RegisterSet, Register> choose)
    {
        Registers = new BodyRegisters(Listing, choose);
        _rewriter = new StepRewriter(Registers, Listing);
    }

    public Listing Listing { get; } = new();

    /// <summary>Takes what is known of the arguments, between <see cref="Start"/> and <see cref="Run"/>.</summary>
    public BodyRegisters Registers { get; }

    private BodyStep[] Steps => _body.Steps;

    public void Start(InlineBody body, RegisterSet neededByArguments)
    {
        (_body, _fork) = (body, NoFork);
        Listing.Clear();
        Registers.Start(body, neededByArguments);
        Array.Clear(_isJumpedTo, 0, Steps.Length);
    }

    public void Run(ResultUse use)
    {
        _use = use;
        bool isReached = true;
        for (int i = 0; i < Steps.Length; i++)
        {
            if (Steps[i].IsReturn && isReached)
            {
                Return();
                isReached = false;
            }

            if (_isJumpedTo[i] || Steps[i].IsTargetFromBelow)
            {
                Join(i, isReached);
                isReached = true;
            }

            isReached = isReached && Write(ref i);
        }
    }

    // Writes a step, and may advance the index past dead ones. Returns whether it falls through.
    private bool Write(ref int index)
    {
        ref BodyStep step = ref Steps[index];
        if (step.IsReturn)
        {
            Return();
            return false;
        }

        if (step.IsConditional)
        {
            Jump(index, step.Target, step.Instruction.ConditionCode);
            return true;
        }

        bool? isTaken = step.IsBranch ? true : Decide(index);
        if (isTaken is null)
        {
            _rewriter.Rewrite(step, _body.Spare);
            return true;
        }

        index += step.IsBranch ? 0 : 1;
        int target = isTaken.Value ? Steps[index].Target : index + 1;
        if (target == index + 1 || (target > index && !HasJoinBetween(index, target)))
        {
            index = target - 1;
            return true;
        }

        Jump(index, target, ConditionCode.None);
        return false;
    }

    // Evaluates a step on constants whose flags only the next branch reads. Returns whether that is taken, if known.
    private bool? Decide(int index)
    {
        ref BodyStep branch = ref Steps[index + 1];
        ref X86Instruction i = ref Steps[index].Instruction;
        if (branch is not { IsConditional: true, FlagsLiveAfter: 0, IsTargetFromBelow: false }
            || _isJumpedTo[index + 1])
        {
            return null;
        }

        ConditionCode condition = branch.Instruction.ConditionCode;
        if (i.Mnemonic is Mnemonic.Cmp or Mnemonic.Test)
        {
            (Known a, Known b) = (_rewriter.Operand(i, 0), _rewriter.Operand(i, 1));
            return a.IsConstant && b.IsConstant ? Arithmetic.Holds(condition, i, a.Value, b.Value) : null;
        }

        if (condition is ConditionCode.e or ConditionCode.ne && !Forms.IsShiftByRegister(i)
            && ((i.RflagsWritten | i.RflagsSet) & RflagsBits.ZF) != 0
            && _rewriter.ResultOf(Steps[index]) is { IsConstant: true } result)
        {
            Registers[i.Op0Register] = result;
            return result.Value == 0 == (condition == ConditionCode.e);
        }

        return null;
    }

    private bool HasJoinBetween(int from, int to)
    {
        bool hasJoin = false;
        for (int i = from + 1; i < to; i++)
        {
            hasJoin |= _isJumpedTo[i] || Steps[i].IsTargetFromBelow;
        }

        return hasJoin;
    }

    private void Jump(int from, int target, ConditionCode condition)
    {
        Fork(from);
        if (Steps[target].IsReturn && condition == ConditionCode.None)
        {
            Return();
        }
        else if (Steps[target].IsReturn && KnownExit() is int exit)
        {
            Listing.Jump(exit, condition);
        }
        else
        {
            Settle(target);
            _isJumpedTo[target] = true;
            Listing.Jump(target, condition);
        }
    }

    private void Join(int index, bool isReachedFromAbove)
    {
        Fork(index);
        if (isReachedFromAbove)
        {
            Settle(index);
        }

        Listing.Bind(index);
        Registers.Recall(ChangedBefore(index));
    }

    private void Fork(int index)
    {
        if (_fork == NoFork)
        {
            _fork = index;
            Registers.Remember();
        }
    }

    // Loads the values on which the paths to a step may differ.
    private void Settle(int target)
    {
        foreach (Register register in ChangedBefore(target) & Steps[target].LiveBefore)
        {
            Registers.Loaded(register);
        }
    }

    private RegisterSet ChangedBefore(int index)
    {
        RegisterSet changed = default;
        foreach (ref BodyStep step in Steps.AsSpan(_fork..(_body.HasBranchUpwards ? Steps.Length : index)))
        {
            changed |= step.Writes;
        }

        return changed;
    }

    private int? KnownExit() => _use switch
    {
        ResultUse.None => Listing.No,
        ResultUse.Tested when Registers[Register.RAX] is { IsConstant: true, Value: var result } =>
            (byte)result != 0 ? Listing.Yes : Listing.No,
        _ => null,
    };

    private void Return()
    {
        if (KnownExit() is int exit)
        {
            Listing.Jump(exit);
        }
        else if (_use == ResultUse.Tested)
        {
            Listing.LeaveBy(Registers.Source(Register.RAX));
        }
        else
        {
            Listing.Add(X86Instruction.Create(Code.Mov_rm64_r64, Slot.Result.Operand, Registers.Source(Register.RAX)));
            Listing.Jump(Listing.No);
        }
    }
}
