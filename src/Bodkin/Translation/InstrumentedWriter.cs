using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>Writes the instructions of a block with the tool's insertions around, inside or in place of them.</summary>
internal sealed class InstrumentedWriter(
    DecodedCode trace, TraceOutput output, OperandRules operands, BranchRules branches, InstructionWriter plain)
{
    private static readonly Snippet s_setFirstIteration = new(a => a.mov(Slot.IsFirstIteration.Qword, Snippet.Any32));

    private readonly InsertionWriter _insertions = new(trace, output, branches);

    private CallPlan Plan => trace.Calls;

    public void WriteBlock(int first, int end)
    {
        CallPlan.Insertions anywhere = Plan.At(first, CallPoint.Anywhere);
        int cheapest = anywhere.IsEmpty ? -1 : Liveness.Cheapest(trace, first, end);
        for (int i = first; i < end; i++)
        {
            WriteInsertions(Plan.At(i, CallPoint.Returned), i, CallPoint.Before, end);
            WriteInsertions(Plan.At(i, CallPoint.Before), i, CallPoint.Before, end);
            WriteInsertions(i == cheapest ? anywhere : default, i, CallPoint.Before, end);
            WriteInstruction(i, end);
            WriteInsertions(Plan.At(i, CallPoint.After), i, CallPoint.After, end);
        }

        output.GiveBack();
    }

    private void WriteInsertions(CallPlan.Insertions insertions, int index, CallPoint point, int blockEnd)
    {
        if (!insertions.IsEmpty)
        {
            output.StartInstruction(trace[index].Instruction.IP);
            DeadState dead = Liveness.Before(
                trace, point == CallPoint.Before ? index : point == CallPoint.After ? index + 1 : blockEnd, blockEnd);
            _insertions.Write(insertions, new Place(index, point, dead));
        }
    }

    private void WriteInstruction(int index, int blockEnd)
    {
        ref DecodedInstruction decoded = ref trace[index];
        output.StartInstruction(decoded.Instruction.IP);
        CallPlan.Insertions changes = Plan.At(index, CallPoint.Instead);
        if (!output.Lent.IsEmpty && !(changes.IsEmpty && CanRunWithout(output.Lent, decoded)))
        {
            output.GiveBack();
        }

        output.NoteVectorUse(decoded.Instruction);
        if (changes.MoveNext())
        {
            WriteChanged(changes.Current, index);
        }
        else if (!Plan.At(index, CallPoint.Iteration).IsEmpty)
        {
            WriteAsLoop(index, blockEnd);
        }
        else if (!Plan.At(index, CallPoint.TakenBranch).IsEmpty)
        {
            BranchRules.Taken taken = branches.Take(decoded, trace.BytesOf(decoded.Instruction));
            if (decoded.IsIndirect)
            {
                branches.Suspend();
            }

            WriteInsertions(Plan.At(index, CallPoint.TakenBranch), index, CallPoint.TakenBranch, blockEnd);
            branches.Follow(decoded.IsIndirect ? branches.TakeThrough(Slot.BranchTarget) : taken);
        }
        else
        {
            plain.Write(decoded);
        }
    }

    private bool CanRunWithout(RegisterSet registers, in DecodedInstruction decoded) =>
        (decoded.Rule == Rule.Copy
            || (decoded.Rule == Rule.Operand && operands.NeedsOnlyDisplacement(decoded.Instruction)))
        && !decoded.IsUnsteppable && !operands.RegistersOf(decoded.Instruction).Overlaps(registers);

    private void WriteChanged(in Insertion change, int index)
    {
        ref DecodedInstruction decoded = ref trace[index];
        if (change.Kind == InsertionKind.RewriteOperand)
        {
            operands.Redirect(
                decoded.Instruction, _insertions.WriteValue(change, new Place(index, CallPoint.Before, default)));
        }
        else if (!decoded.HasFallThrough)
        {
            output.Mark(StretchKind.Rewritten);
            output.JumpTo(decoded.Instruction.NextIP);
        }
    }

    //   repe cmps    =>    again: (if the count is zero, jmp done)
    //                             (the calls)
    //                             cmps
    //                             lea  rcx, [rcx - 1]
    //                             jne  done
    //                             jmp  again          ; a signal can stop the thread here
    //                      done:
    private void WriteAsLoop(int index, int blockEnd)
    {
        Emitter code = output.Code;
        X86Instruction repeated = trace[index].Instruction;
        DecodedInstruction element = trace[index];
        element.Instruction.HasRepePrefix = element.Instruction.HasRepnePrefix = false;

        output.Mark(StretchKind.Rewritten);
        code.Emit(s_setFirstIteration, output.IsResuming ? 0 : 1);
        ulong again = code.Position;
        ulong empty = output.SkipShort(Snippets.JumpIfNoCount(repeated).Bytes);
        ulong work = output.Skip(Snippets.Jump);
        output.LandShort(empty);
        ulong done = output.Skip(Snippets.Jump);
        output.Land(work);

        WriteInsertions(Plan.At(index, CallPoint.Iteration), index, CallPoint.Iteration, blockEnd);
        if (element.Rule == Rule.Operand)
        {
            operands.Write(element, default);
        }
        else
        {
            output.Mark(StretchKind.Rewritten);
            code.Emit(element.Instruction);
        }

        (Code lea, Register count) = repeated.IsNarrowString()
            ? (Code.Lea_r32_m, Register.ECX)
            : (Code.Lea_r64_m, Register.RCX);
        code.Emit(X86Instruction.Create(lea, count, new X86Operand(Register.RCX, -1)));
        code.Emit(s_setFirstIteration, 0);
        ulong? differs = repeated.RflagsModified == RflagsBits.None ? null
            : output.Skip(Branches.Conditional(repeated.HasRepnePrefix ? ConditionCode.e : ConditionCode.ne));

        output.Mark(StretchKind.Unsteppable);
        code.EmitRelative(Snippets.Jump, again);
        output.Mark(StretchKind.Rewritten);
        output.Land(done);
        output.Land(differs ?? done);
    }
}
