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
    // Past this many instructions, after folding, a call costs less than the room in the processor's caches.
    private const int MaxInlinedLength = 96;

    private readonly DecodedCode _trace;
    private readonly TraceOutput _output;
    private readonly RegisterAllocator _registers;
    private readonly ArgumentWriter _arguments;
    private readonly Specializer _inline;
    private bool _willSpillFlags;

    public CallWriter(DecodedCode trace, TraceOutput output, ArgumentWriter arguments)
    {
        (_trace, _output, _registers, _arguments) = (trace, output, output.Registers, arguments);
        _inline = new Specializer(avoided => _registers.Choose(avoided, _willSpillFlags));
    }

    private Emitter Out => _output.Code;

    public Tier TierOf(in BoundCall call)
    {
        RoutineCode routine = call.Routine!.Code;
        foreach (CallArgument argument in _trace.Calls.ArgumentsOf(call))
        {
            if (argument.NeedsFullCall)
            {
                routine.NeedsSavedState |= routine.Body.Tier != Tier.Full;
                return Tier.Full;
            }
        }

        return routine.Body.Tier;
    }

    /// <summary>Emits a call, whose result, if it has one, then is in <see cref="CallState.Result"/>.</summary>
    public void Write(in BoundCall call, InsertionPoint at)
    {
        bool hasResult = call.Routine!.Code.Signature.HasResult;
        Write(call, at, hasResult ? ResultUse.Stored : ResultUse.None, Listing.No);
    }

    /// <summary>Emits a condition that falls through on one result, and returns its jumps for the other.</summary>
    public ForwardJumps WriteTest(in BoundCall call, InsertionPoint at, bool runsOnIf)
    {
        // A register passed by reference is written back after the call, which an inline test would do on one path.
        if (TierOf(call) == Tier.Inline && !HasRegisterReference(_trace.Calls.ArgumentsOf(call)))
        {
            return Write(call, at, ResultUse.Tested, runsOnIf ? Listing.Yes : Listing.No);
        }

        Write(call, at);
        return WriteTest(Slot.Result, runsOnIf);
    }

    /// <summary>Emits such a test of a <c>bool</c> in the thread's context.</summary>
    public ForwardJumps WriteTest(Slot flag, bool runsOnIf)
    {
        _registers.Reserve(default, flags: true);
        Out.Emit(X86Instruction.Create(Code.Cmp_rm8_imm8, flag.Operand, 0));
        return new ForwardJumps(Out, Branches.Conditional(runsOnIf ? ConditionCode.e : ConditionCode.ne));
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
        RoutineCode routine = call.Routine!.Code;
        ReadOnlySpan<CallArgument> arguments = _trace.Calls.ArgumentsOf(call);
        Tier tier = TierOf(call);
        if (tier == Tier.Inline && _arguments.FindNeeded(arguments, at) is RegisterSet needed
            && !routine.Body.Inline!.Fixed.Overlaps(needed)
            && routine.Body.Inline.RegisterCount + needed.Count < Registers.Count)
        {
            ReadOnlySpan<CallArgument> folded = _arguments.Fold(arguments, at);
            Specialize(routine.Body, folded, needed, use);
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
            else if (!_arguments.Counters.NeedFolding(arguments))
            {
                return WriteInline(routine.Body, folded, needed, at, fallsTo);
            }
        }

        ReadOnlySpan<CallArgument> simple = _arguments.Simplify(arguments, at);
        ForwardJumps jumps = default;
        switch (tier)
        {
            case Tier.Inline:
                Specialize(routine.Body, simple, needed: default, use);
                jumps = WriteInline(routine.Body, simple, needed: default, at, fallsTo);
                break;
            case Tier.Leaf:
                _registers.Reserve(LeafCall.Changed(routine.Body), flags: true);
                _output.MapAs(CodeKind.Analysis);
                LeafCall.Write(_output.Memory, routine, simple);
                if (use != ResultUse.None)
                {
                    Out.Store(Slot.Result, Register.RAX);
                }

                break;
            default:
                _registers.RestoreAll();
                _output.MapAs(CodeKind.Analysis);
                StoreInstructionPointer(at);
                FullCall.Write(_output.Memory, _output.CallMode, call.Routine, simple);
                _registers.Clobber(_registers.Stolen);
                _output.HasNotedVectorUse = false;
                break;
        }

        if (HasRegisterReference(arguments))
        {
            _registers.RestoreAll();
            _arguments.WriteBack(arguments);
        }

        return jumps;
    }

    // Any routine that gets a full call can reach the thread's context, whether or not that is among its arguments.
    // The context's instruction pointer is that of the instruction which runs next.
    private void StoreInstructionPointer(InsertionPoint at)
    {
        ref DecodedInstruction decoded = ref _trace[at.Index];
        if (at.Point == CallPoint.TakenBranch && decoded.IsIndirect)
        {
            // The branch's rule has stored its target there.
            return;
        }

        Out.SetRip(at.Point switch
        {
            CallPoint.After => decoded.Instruction.NextIP,
            CallPoint.TakenBranch => decoded.Instruction.NearBranchTarget,
            _ => decoded.Instruction.IP,
        });
    }

    private void Specialize(RoutineBody body, ReadOnlySpan<CallArgument> arguments, RegisterSet needed, ResultUse use)
    {
        _willSpillFlags = (body.Inline!.MayChangeFlags || use == ResultUse.Tested) && !_registers.AreFlagsFree;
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

    //   (reserve what the body changes)
    //   (work out each argument, in the register that stands for its parameter)
    //   (the body)
    private ForwardJumps WriteInline(
        RoutineBody body, ReadOnlySpan<CallArgument> arguments, RegisterSet needed, InsertionPoint at, int fallsTo)
    {
        if (_inline.Listing.EndsInLoneIncrement && !_registers.AreFlagsFree
            && _inline.Registers.Extra() is Register spare)
        {
            _inline.Listing.SplitIncrement(spare);
        }

        _registers.Reserve(_inline.Registers.Taken, _inline.Listing.ChangesFlags, needed);
        for (int i = 0; i < arguments.Length; i++)
        {
            if (IsComputed(body, arguments, i))
            {
                _arguments.ComputeInto(_inline.Registers.Real(body.Parameters[i]), arguments[i], at);
            }
        }

        _registers.Reserve(body.Used & RegisterSet.Vectors);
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
        Slot counter = _arguments.Counters.ForIncrement(new Slot((int)increment.MemoryDisplacement64), arguments);
        if (_registers.AreFlagsFree)
        {
            increment.MemoryDisplacement64 = (ulong)counter.Offset;
            Out.Emit(increment);
            return;
        }

        RegisterSet free = _registers.Free;
        Register scratch = free.IsEmpty ? _registers.Rotate(RegisterAllocator.Preferred) : free.First;
        using RegisterAllocator.Scope spilled = _registers.SpillBriefly(RegisterSet.Of(scratch) - free);
        _registers.Clobber(RegisterSet.Of(scratch));
        Out.Load(scratch, counter);
        Out.Emit(X86Instruction.Create(Code.Lea_r64_m, scratch, new X86Operand(scratch, amount)));
        Out.Store(counter, scratch);
    }
}
