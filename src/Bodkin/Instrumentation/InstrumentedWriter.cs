using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Machine;
using Bodkin.Rewriting;
using Iced.Intel;

namespace Bodkin.Instrumentation;

/// <summary>Writes the instructions of a block with the tool's insertions around, inside or in place of them.</summary>
internal sealed class InstrumentedWriter(DecodedCode trace, TraceOutput output, InstructionWriter plain)
{
    private static readonly Snippet s_setFirstIteration = new(a => a.mov(Slot.IsFirstIteration.Qword, Snippet.Any32));

    private readonly RegisterAllocator _registers = output.Registers;
    private readonly InsertionWriter _insertions = new(trace, output, plain.Branches);

    private CallPlan Plan => trace.Calls;

    public void WriteBlock(int first, int end)
    {
        CallPlan.Insertions anywhere = Plan.At(first, CallPoint.Anywhere);
        _registers.Liveness.StartBlock(first, end);

        int cheapest = anywhere.IsEmpty ? -1 : _registers.Liveness.Cheapest(first);
        for (int i = first; i < end; i++)
        {
            WriteInsertions(Plan.At(i, CallPoint.Returned), i, CallPoint.Before);
            WriteInsertions(Plan.At(i, CallPoint.Before), i, CallPoint.Before);
            WriteInsertions(i == cheapest ? anywhere : default, i, CallPoint.Before);
            WriteInstruction(i);
            WriteInsertions(Plan.At(i, CallPoint.After), i, CallPoint.After);
        }

        RestoreAll();
    }

    public void WriteSlowPaths() => _insertions.WriteSlowPaths();

    private void RestoreAll()
    {
        _registers.RestoreAll();
        _insertions.Records.Forget();
    }

    private void WriteInsertions(CallPlan.Insertions insertions, int index, CallPoint point)
    {
        if (insertions.IsEmpty)
        {
            return;
        }

        output.StartInstruction(trace[index].Instruction.IP);
        _registers.Next = point switch { CallPoint.Before => index, CallPoint.After => index + 1, _ => int.MaxValue };
        _insertions.Write(insertions, new InsertionPoint(index, point));
        if (point is not (CallPoint.Before or CallPoint.After))
        {
            RestoreAll();
        }
    }

    private void WriteInstruction(int index)
    {
        ref DecodedInstruction decoded = ref trace[index];
        output.StartInstruction(decoded.Instruction.IP);
        output.NoteStateUse(decoded.Instruction);
        CallPlan.Insertions changes = Plan.At(index, CallPoint.Instead);
        bool isCopied = changes.IsEmpty && IsCopied(decoded);
        if (!isCopied)
        {
            RestoreAll();
        }

        _registers.BeforeInstruction(index, isCopied);
        if (changes.MoveNext())
        {
            WriteChanged(changes.Current, index);
        }
        else if (!Plan.At(index, CallPoint.Iteration).IsEmpty)
        {
            WriteAsLoop(index);
        }
        else if (!Plan.At(index, CallPoint.TakenBranch).IsEmpty)
        {
            BranchRules.Taken taken = plain.Branches.Take(decoded, trace.BytesOf(decoded.Instruction));
            if (decoded.IsIndirect)
            {
                plain.Branches.Suspend();
            }

            WriteInsertions(Plan.At(index, CallPoint.TakenBranch), index, CallPoint.TakenBranch);
            if (decoded.IsIndirect)
            {
                plain.Branches.TakeThrough(Slot.BranchTarget);
            }

            plain.Branches.Follow(taken);
        }
        else
        {
            plain.Write(decoded);
        }

        _registers.AfterInstruction(index);
        _insertions.Records.ForgetUnlessSpilled();
    }

    private bool IsCopied(in DecodedInstruction decoded) =>
        (decoded.Rule == Rule.Copy
            || (decoded.Rule == Rule.Operand && plain.Operands.NeedsOnlyDisplacement(decoded.Instruction)))
        && !decoded.IsUnsteppable;

    private void WriteChanged(in Insertion change, int index)
    {
        ref DecodedInstruction decoded = ref trace[index];
        if (change.Kind == InsertionKind.RewriteOperand)
        {
            _registers.Next = int.MaxValue;
            Slot address = _insertions.WriteValue(change, new InsertionPoint(index, CallPoint.Before));
            _registers.BeforeInstruction(index, isCopied: false);
            plain.Operands.Redirect(decoded.Instruction, address);
        }
        else if (!decoded.HasFallThrough)
        {
            output.MapAs(CodeKind.Rewritten);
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
    private void WriteAsLoop(int index)
    {
        Emitter code = output.Code;
        X86Instruction repeated = trace[index].Instruction;
        DecodedInstruction element = trace[index];
        element.Instruction.HasRepePrefix = element.Instruction.HasRepnePrefix = false;

        output.MapAs(CodeKind.Rewritten);
        code.Emit(s_setFirstIteration, output.IsResuming ? 0 : 1);
        _registers.Clobber(_registers.Stolen);
        ulong again = code.Position;
        ulong empty = output.SkipShort(Snippets.JumpIfNoCount(repeated).Bytes);
        var work = new ForwardJumps(code, Snippets.Jump);
        output.BindShort(empty);
        var done = new ForwardJumps(code, Snippets.Jump);
        work.Bind(code);

        WriteInsertions(Plan.At(index, CallPoint.Iteration), index, CallPoint.Iteration);
        if (element.Rule == Rule.Operand)
        {
            plain.Operands.Write(element, default);
        }
        else
        {
            output.MapAs(CodeKind.Rewritten);
            code.Emit(element.Instruction);
        }

        (Code lea, Register count) = repeated.IsNarrowString()
            ? (Code.Lea_r32_m, Register.ECX)
            : (Code.Lea_r64_m, Register.RCX);
        code.Emit(X86Instruction.Create(lea, count, new X86Operand(Register.RCX, -1)));
        code.Emit(s_setFirstIteration, 0);
        if (repeated.RflagsModified != RflagsBits.None)
        {
            done.Add(code, Branches.Conditional(repeated.HasRepnePrefix ? ConditionCode.e : ConditionCode.ne));
        }

        output.MapAs(CodeKind.Unsteppable);
        code.EmitRelative(Snippets.Jump, again);
        output.MapAs(CodeKind.Rewritten);
        done.Bind(code);
    }
}
