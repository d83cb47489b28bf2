using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Calls.Inlining;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>Emits one call of an analysis routine, in the cheapest tier that it and its arguments allow.</summary>
internal sealed class CallWriter
{
    // Past this, once the arguments have been folded in, a call is cheaper than the room in the processor's caches.
    private const int MaxInlinedLength = 96;

    private readonly DecodedCode _trace;
    private readonly TraceOutput _output;
    private readonly Lender _lender;
    private readonly ArgumentWriter _arguments;
    private readonly Counters _counters;
    private readonly Specializer _inline;
    private bool _willSaveFlags;

    public CallWriter(DecodedCode trace, TraceOutput output, Lender lender, ArgumentWriter arguments, Counters counters)
    {
        (_trace, _output, _lender, _arguments, _counters) = (trace, output, lender, arguments, counters);
        _inline = new Specializer(avoided => _lender.Choose(avoided, _willSaveFlags));
    }

    private Emitter Out => _output.Code;

    public Tier TierOf(in BoundCall call)
    {
        AnalysisMethod method = call.Routine!.Method;
        foreach (CallArgument argument in _trace.Calls.ArgumentsOf(call))
        {
            if (argument.NeedsFullCall)
            {
                method.NeedsSavedState |= method.Body.Tier != Tier.Full;
                return Tier.Full;
            }
        }

        bool fits = method.Body.Inline?.RegisterCount + ScratchRegisters.General.Count < Registers.Count;
        return method.Body.Tier == Tier.Inline && !fits ? Tier.Leaf : method.Body.Tier;
    }

    /// <summary>Emits a call, whose result, if it has one, then is in <see cref="CallState.Result"/>.</summary>
    public void Write(in BoundCall call, Place place)
    {
        bool hasResult = call.Routine!.Method.Result != typeof(void);
        Write(call, place, hasResult ? ResultUse.Stored : ResultUse.None, Listing.No);
    }

    /// <summary>Emits a condition that runs on if it has one result, and returns its jumps for the other.</summary>
    public ForwardJumps WriteTest(in BoundCall call, Place place, bool runsOnIf)
    {
        // Registers that go back to the guest after the call would do so on one path only.
        if (TierOf(call) == Tier.Inline && !HasRegisterReference(_trace.Calls.ArgumentsOf(call)))
        {
            return Write(call, place, ResultUse.Tested, runsOnIf ? Listing.Yes : Listing.No);
        }

        Write(call, place);
        return WriteTest(Slot.Result, runsOnIf);
    }

    /// <summary>The same for a <c>bool</c> of the thread's.</summary>
    public ForwardJumps WriteTest(Slot flag, bool runsOnIf)
    {
        ForwardJumps jumps = default;
        _lender.Lend(new Loan { Flags = true });
        Out.Emit(X86Instruction.Create(Code.Cmp_rm8_imm8, flag.Operand, 0));
        jumps.Add(Out, Branches.Conditional(runsOnIf ? ConditionCode.e : ConditionCode.ne));
        return jumps;
    }

    private static bool HasRegisterReference(ReadOnlySpan<CallArgument> arguments)
    {
        bool hasAny = false;
        foreach (CallArgument argument in arguments)
        {
            hasAny |= argument.Kind == ArgumentKind.RegisterReference;
        }

        return hasAny;
    }

    private ForwardJumps Write(in BoundCall call, Place place, ResultUse use, int fallsTo)
    {
        AnalysisMethod method = call.Routine!.Method;
        ReadOnlySpan<CallArgument> arguments = _trace.Calls.ArgumentsOf(call);
        Tier tier = TierOf(call);
        if (tier == Tier.Inline && _arguments.FindNeeded(arguments, place) is RegisterSet needed
            && !method.Body.Inline!.Fixed.Overlaps(needed)
            && method.Body.Inline.RegisterCount + (needed | ScratchRegisters.General).Count < Registers.Count)
        {
            ReadOnlySpan<CallArgument> folded = _arguments.Fold(arguments, place);
            Specialize(method.Body, folded, needed, use);
            if (use == ResultUse.None
                && _inline.Listing.Only is { SegmentPrefix: Register.GS, MemoryBase: 0, MemoryIndex: 0 } only
                && Forms.IncrementOf(only) is int amount)
            {
                WriteIncrement(only, amount, arguments);
                return default;
            }

            if (_inline.Listing.Length > MaxInlinedLength && use != ResultUse.Tested)
            {
                tier = Tier.Leaf;
            }
            else if (!_counters.NeedFolding(arguments))
            {
                return WriteInline(method.Body, folded, needed, place, fallsTo);
            }
        }

        ReadOnlySpan<CallArgument> simple = _arguments.Simplify(arguments, place);
        ForwardJumps jumps = default;
        switch (tier)
        {
            case Tier.Inline:
                Specialize(method.Body, simple, needed: default, use);
                jumps = WriteInline(method.Body, simple, needed: default, place, fallsTo);
                break;
            case Tier.Leaf:
                _lender.Lend(new Loan(LeafCall.Changed(method.Body), Flags: true, method.Body.Vectors));
                _output.Mark(StretchKind.Analysis);
                LeafCall.Write(_output.Memory, method, simple);
                if (use != ResultUse.None)
                {
                    Out.Store(Slot.Result, Register.RAX);
                }

                break;
            default:
                _lender.GiveBack();
                _output.Mark(StretchKind.Analysis);
                FullCall.Write(_output.Memory, _output.CallMode, call.Routine, simple);
                _output.HasNotedVectorUse = false;
                break;
        }

        if (HasRegisterReference(arguments))
        {
            _lender.GiveBack();
            _arguments.WriteBack(arguments);
        }

        return jumps;
    }

    private void Specialize(RoutineBody body, ReadOnlySpan<CallArgument> arguments, RegisterSet needed, ResultUse use)
    {
        _willSaveFlags = (body.Inline!.MayChangeFlags || use == ResultUse.Tested) && !_lender.AreFlagsFree;
        _inline.Start(body.Inline, needed);
        for (int i = 0; i < arguments.Length; i++)
        {
            _inline.Registers[body.Parameters[i]] = arguments[i].Known;
            if (IsComputed(body, arguments, i))
            {
                _inline.Registers.Real(body.Parameters[i]);
            }
        }

        _inline.Run(use);
    }

    private static bool IsComputed(RoutineBody body, ReadOnlySpan<CallArgument> arguments, int index) =>
        arguments[index].Known.Kind == Knowledge.None
        && body.Inline!.Steps[0].LiveBefore.Contains(body.Parameters[index]);

    //   (borrow what the body changes)
    //   (work out each argument, in the register that stands for its parameter)
    //   (the body)
    private ForwardJumps WriteInline(
        RoutineBody body, ReadOnlySpan<CallArgument> arguments, RegisterSet needed, Place place, int fallsTo)
    {
        if (_inline.Listing.EndsInLoneIncrement && !_lender.AreFlagsFree && _inline.Registers.Extra() is Register spare)
        {
            _inline.Listing.SplitIncrement(spare);
        }

        _lender.Lend(new Loan(_inline.Registers.Borrowed, _inline.Listing.ChangesFlags, Vectors: 0), needed);
        for (int i = 0; i < arguments.Length; i++)
        {
            if (IsComputed(body, arguments, i))
            {
                _arguments.ComputeInto(_inline.Registers.Real(body.Parameters[i]), arguments[i], place);
            }
        }

        _lender.Lend(new Loan { Vectors = body.Vectors });
        _output.Mark(StretchKind.Analysis);
        return _inline.Listing.Emit(Out, fallsTo);
    }

    // A counter needs no flags:
    //
    //   add gs:[counter], 5    =>    mov r, gs:[counter]
    //                                lea r, [r + 5]
    //                                mov gs:[counter], r
    private void WriteIncrement(X86Instruction increment, int amount, ReadOnlySpan<CallArgument> arguments)
    {
        Slot counter = _counters.ForIncrement(new Slot((int)increment.MemoryDisplacement64), arguments);
        if (_lender.AreFlagsFree)
        {
            increment.MemoryDisplacement64 = (ulong)counter.Offset;
            Out.Emit(increment);
            return;
        }

        RegisterSet free = _lender.Free;
        Register scratch = free.IsEmpty ? _lender.TakeTurn(Lender.Quiet) : free.First;
        var saved = new SavedState(RegisterSet.Of(scratch) - free, savesFlags: false);
        saved.Save(Out);
        Out.Load(scratch, counter);
        Out.Emit(X86Instruction.Create(Code.Lea_r64_m, scratch, new X86Operand(scratch, amount)));
        Out.Store(counter, scratch);
        saved.Restore(Out);
    }
}
