using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>
/// Emits what the tool has inserted at one point: calls in their tiers, records, jumps, and their conditions.
/// </summary>
internal sealed class InsertionWriter(DecodedCode trace, TraceOutput output, BranchRules branches)
{
    private readonly ArgumentWriter _arguments = new(trace, output);
    private readonly InlineCall _inline = new();
    private readonly Counters _counters = new();

    private Emitter Out => output.Code;

    public void Write(CallPlan.Insertions insertions, Place place)
    {
        bool isReplaced = false;
        foreach (ref readonly Insertion insertion in insertions)
        {
            // Two indirect functions can pick the same code. Each replacement would take the other for the original.
            if (insertion.Kind != InsertionKind.Replace || !isReplaced)
            {
                Write(insertion, place);
            }

            isReplaced |= insertion.Kind == InsertionKind.Replace;
        }
    }

    /// <summary>Works out an insertion's only argument, and returns the word that then holds it.</summary>
    public Slot WriteValue(in Insertion insertion, Place place)
    {
        output.Mark(StretchKind.Analysis);
        _counters.WriteFolds(Out, trace.Calls.ArgumentsOf(insertion.Call));
        return new Slot((int)_arguments.Simplify(trace.Calls.ArgumentsOf(insertion.Call), place)[0].Value);
    }

    private void Write(in Insertion insertion, Place place)
    {
        // Only a record that is always written, between two instructions of a block, can share its registers.
        bool isPlainRecord = insertion is { Kind: InsertionKind.Fill, IsForExit: false, IsPredicated: false }
            && insertion.Condition.Routine is null && place.Point is CallPoint.Before or CallPoint.After;
        if (!isPlainRecord)
        {
            output.GiveBack();
        }

        output.HasNotedVectorUse &= isPlainRecord;
        output.Mark(StretchKind.Analysis);
        ulong unlessExiting = insertion.IsForExit ? SkipUnless(Slot.IsExiting, place) : 0;
        ulong unlessTrue = 0;
        if (insertion.Condition.Routine is not null)
        {
            WriteCall(insertion.Condition, place);
            unlessTrue = SkipUnless(Slot.Result, place);
        }

        ulong unlessMoving = insertion.IsPredicated
            ? output.Skip(Branches.Conditional(trace[place.Index].Instruction.MoveCondition().Opposite()))
            : 0;
        WriteAction(insertion, place);
        if (!isPlainRecord)
        {
            output.GiveBack();
        }

        foreach (ulong skip in (ReadOnlySpan<ulong>)[unlessExiting, unlessTrue, unlessMoving])
        {
            if (skip != 0)
            {
                output.Land(skip);
            }
        }
    }

    private void WriteAction(in Insertion insertion, Place place)
    {
        ReadOnlySpan<CallArgument> arguments = trace.Calls.ArgumentsOf(insertion.Call);
        ref X86Instruction instruction = ref trace[place.Index].Instruction;
        switch (insertion.Kind)
        {
            case InsertionKind.Call:
                WriteCall(insertion.Call, place);
                break;
            case InsertionKind.Replace:
                WriteCall(insertion.Call, place);
                if (insertion.Call.Routine!.Method.Result != typeof(void))
                {
                    Out.Load(Register.RAX, Slot.Result);
                }

                X86Instruction ret = X86Instruction.Create(Code.Retnq) with { IP = instruction.IP };
                branches.Follow(
                    branches.Take(new DecodedInstruction { Instruction = ret, Rule = Rule.Return }, default));
                break;
            case InsertionKind.Fill:
                if (_counters.NeedFolding(arguments))
                {
                    output.GiveBack();
                    _counters.WriteFolds(Out, arguments);
                }

                WriteRecord(insertion.Buffer!, arguments, place);
                break;
            case InsertionKind.Jump when arguments[0].Kind == ArgumentKind.Constant:
                output.JumpTo(arguments[0].Value);
                break;
            case InsertionKind.Jump:
                branches.Follow(branches.TakeThrough(WriteValue(insertion, place)));
                break;
            case InsertionKind.SwitchVersion when (int)arguments[0].Value != trace.Version:
                output.JumpTo(
                    place.Point == CallPoint.After ? instruction.NextIP : instruction.IP, (int)arguments[0].Value);
                break;
        }
    }

    private void WriteCall(in BoundCall call, Place place)
    {
        AnalysisMethod method = call.Routine!.Method;
        ReadOnlySpan<CallArgument> arguments = trace.Calls.ArgumentsOf(call);
        Tier tier = method.Body.Tier;
        bool isKnownNow = true;
        foreach (CallArgument argument in arguments)
        {
            method.NeedsSavedState |= argument.NeedsFullCall && tier != Tier.Full;
            tier = argument.NeedsFullCall ? Tier.Full : tier;
            isKnownNow &= argument.Kind is ArgumentKind.Constant or ArgumentKind.ThreadData;
        }

        if (tier == Tier.Inline && isKnownNow && _inline.Prepare(method, arguments) is Slot counter)
        {
            _inline.WriteIncrement(Out, _counters.ForIncrement(counter, arguments), place.Dead);
            return;
        }

        _counters.WriteFolds(Out, arguments);
        ReadOnlySpan<CallArgument> simple = _arguments.Simplify(arguments, place);
        output.Mark(StretchKind.Analysis);
        switch (tier)
        {
            case Tier.Inline:
                _inline.Prepare(method, simple);
                _inline.Write(Out, place.Dead);
                break;
            case Tier.Leaf:
                LeafCall.Write(output.Memory, method, simple, place.Dead);
                break;
            default:
                FullCall.Write(output.Memory, call.Routine, simple);
                break;
        }

        _arguments.WriteBack(arguments);
    }

    // There is no test for the end of the buffer. The page after it is missing, so a store faults, and once the engine
    // has emptied the buffer it sends the thread back to the load of the cursor.
    //
    //   (spill p and s, unless the last record has)
    //   mov p, gs:[cursor]
    //   (work out a value in s)
    //   mov [p + field], s          ; for each field
    //   lea p, [p + size]
    //   mov gs:[cursor], p
    private void WriteRecord(RecordLayout record, ReadOnlySpan<CallArgument> values, Place place)
    {
        ArgumentWriter.Scratch scratch = _arguments.Borrow(values, place);
        output.Mark(StretchKind.Record);
        Register cursor = scratch.Second;
        Out.Load(cursor, record.Cursor);
        for (int i = 0; i < values.Length; i++)
        {
            CallArgument value = _arguments.Fold(values[i], place);
            var field = new X86Operand(cursor, record.Offsets[i]);
            int size = Integers.SizeOf(record.FieldTypes[i]);
            if (value.Kind != ArgumentKind.Constant)
            {
                Out.Store(field, _arguments.Compute(value, place, scratch), size);
            }
            else if (size < sizeof(ulong) || (long)value.Value == (int)value.Value)
            {
                Out.Store(field, (int)value.Value, size);
            }
            else
            {
                Out.Set(scratch.Value, value.Value);
                Out.Store(field, scratch.Value, size);
            }
        }

        Out.Emit(X86Instruction.Create(Code.Lea_r64_m, cursor, new X86Operand(cursor, record.Size)));
        Out.Store(record.Cursor, cursor);
    }

    // Where the flags are dead:        Otherwise:
    //
    //   cmp byte gs:[word], 0            (spill rcx)
    //   je  skip                         movzx ecx, byte gs:[word]
    //                                    lea   ecx, [rcx - 1]
    //                                    jrcxz set
    //                                    (reload rcx)
    //                                    jmp   skip
    //                                 set: (reload rcx)
    private ulong SkipUnless(Slot word, Place place)
    {
        if (place.Dead.Flags)
        {
            Out.Emit(X86Instruction.Create(Code.Cmp_rm8_imm8, word.Operand, 0));
            return output.Skip(Branches.Conditional(ConditionCode.e));
        }

        Out.Spill(Register.RCX);
        Out.Emit(X86Instruction.Create(Code.Movzx_r32_rm8, Register.ECX, word.Operand));
        Out.Emit(X86Instruction.Create(Code.Lea_r32_m, Register.ECX, new X86Operand(Register.RCX, -1)));
        ulong set = output.SkipShort(Snippets.JumpIfRcxIsZero.Bytes);
        Out.Reload(Register.RCX);
        ulong skip = output.Skip(Snippets.Jump);
        output.LandShort(set);
        Out.Reload(Register.RCX);
        return skip;
    }
}
