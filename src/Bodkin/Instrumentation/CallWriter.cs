using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Machine;
using Bodkin.Rewriting;
using Iced.Intel;

namespace Bodkin.Instrumentation;

/// <summary>Emits one call of an analysis routine, in the cheapest tier that it and its arguments allow.</summary>
internal sealed class CallWriter
{
    // Past this, once the arguments have been folded in, a call is cheaper than the room in the processor's caches.
    private const int MaxInlinedLength = 96;

    private readonly DecodedCode _trace;
    private readonly TraceOutput _output;
    private readonly RegisterAllocator _registers;
    private readonly ArgumentWriter _arguments;
    private readonly Counters _counters;
    private readonly Specializer _inline;
    private bool _willSaveFlags;

    public CallWriter(DecodedCode trace, TraceOutput output, RegisterAllocator registers, ArgumentWriter arguments, Counters counters)
    {
        (_trace, _output, _registers, _arguments, _counters) = (trace, output, registers, arguments, counters);
        _inline = new Specializer(avoided => _registers.Choose(avoided, _willSaveFlags));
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
    public void Write(in BoundCall call, InsertionPoint at)
    {
        bool hasResult = call.Routine!.Method.Result != typeof(void);
        Write(call, at, hasResult ? ResultUse.Stored : ResultUse.None, Listing.No);
    }

    /// <summary>Emits a condition that runs on if it has one result, and returns its jumps for the other.</summary>
    public ForwardJumps WriteTest(in BoundCall call, InsertionPoint at, bool runsOnIf)
    {
        // Registers that go back to the guest after the call would do so on one path only.
        if (TierOf(call) == Tier.Inline && !HasRegisterReference(_trace.Calls.ArgumentsOf(call)))
        {
            return Write(call, at, ResultUse.Tested, runsOnIf ? Listing.Yes : Listing.No);
        }

        Write(call, at);
        return WriteTest(Slot.Result, runsOnIf);
    }

    /// <summary>The same for a <c>bool</c> of the thread's.</summary>
    public ForwardJumps WriteTest(Slot flag, bool runsOnIf)
    {
        ForwardJumps jumps = default;
        _registers.Lend(new Loan { Flags = true });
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

    private ForwardJumps Write(in BoundCall call, InsertionPoint at, ResultUse use, int fallsTo)
    {
        AnalysisMethod method = call.Routine!.Method;
        ReadOnlySpan<CallArgument> arguments = _trace.Calls.ArgumentsOf(call);
        Tier tier = TierOf(call);
        if (tier == Tier.Inline && _arguments.FindNeeded(arguments, at) is RegisterSet needed
            && !method.Body.Inline!.Fixed.Overlaps(needed)
            && method.Body.Inline.RegisterCount + (needed | ScratchRegisters.General).Count < Registers.Count)
        {
            ReadOnlySpan<CallArgument> folded = _arguments.Fold(arguments, at);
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
                return WriteInline(method.Body, folded, needed, at, fallsTo);
            }
        }

        ReadOnlySpan<CallArgument> simple = _arguments.Simplify(arguments, at);
        ForwardJumps jumps = default;
        switch (tier)
        {
            case Tier.Inline:
                Specialize(method.Body, simple, needed: default, use);
                jumps = WriteInline(method.Body, simple, needed: default, at, fallsTo);
                break;
            case Tier.Leaf:
                _registers.Lend(new Loan(LeafCall.Changed(method.Body), Flags: true, method.Body.Vectors));
                _output.MapAs(CodeKind.Analysis);
                LeafCall.Write(_output.Memory, method, simple);
                if (use != ResultUse.None)
                {
                    Out.Store(Slot.Result, Register.RAX);
                }

                break;
            default:
                _registers.GiveBack();
                _output.MapAs(CodeKind.Analysis);
                FullCall.Write(_output.Memory, _output.CallMode, call.Routine, simple);
                _output.HasNotedVectorUse = false;
                break;
        }

        if (HasRegisterReference(arguments))
        {
            _registers.GiveBack();
            _arguments.WriteBack(arguments);
        }

        return jumps;
    }

    private void Specialize(RoutineBody body, ReadOnlySpan<CallArgument> arguments, RegisterSet needed, ResultUse use)
    {
        _willSaveFlags = (body.Inline!.MayChangeFlags || use == ResultUse.Tested) && !_registers.AreFlagsFree;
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
        RoutineBody body, ReadOnlySpan<CallArgument> arguments, RegisterSet needed, InsertionPoint at, int fallsTo)
    {
        if (_inline.Listing.EndsInLoneIncrement && !_registers.AreFlagsFree && _inline.Registers.Extra() is Register spare)
        {
            _inline.Listing.SplitIncrement(spare);
        }

        _registers.Lend(new Loan(_inline.Registers.Taken, _inline.Listing.ChangesFlags, Vectors: 0), needed);
        for (int i = 0; i < arguments.Length; i++)
        {
            if (IsComputed(body, arguments, i))
            {
                _arguments.ComputeInto(_inline.Registers.Real(body.Parameters[i]), arguments[i], at);
            }
        }

        _registers.Lend(new Loan { Vectors = body.Vectors });
        _output.MapAs(CodeKind.Analysis);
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
        if (_registers.AreFlagsFree)
        {
            increment.MemoryDisplacement64 = (ulong)counter.Offset;
            Out.Emit(increment);
            return;
        }

        RegisterSet free = _registers.Free;
        Register scratch = free.IsEmpty ? _registers.TakeTurn(RegisterAllocator.Quiet) : free.First;
        var saved = new SavedState(RegisterSet.Of(scratch) - free, savesFlags: false);
        saved.Save(Out);
        Out.Load(scratch, counter);
        Out.Emit(X86Instruction.Create(Code.Lea_r64_m, scratch, new X86Operand(scratch, amount)));
        Out.Store(counter, scratch);
        saved.Restore(Out);
    }
}
