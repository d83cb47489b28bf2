using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Machine;
using Bodkin.Rewriting;
using Iced.Intel;

namespace Bodkin.Instrumentation;

/// <summary>Emits what the tool has inserted at one point: calls, records and jumps, with their conditions.</summary>
internal sealed class InsertionWriter
{
    private readonly DecodedCode _trace;
    private readonly TraceOutput _output;
    private readonly BranchRules _branches;
    private readonly RegisterAllocator _registers;
    private readonly ArgumentWriter _arguments;
    private readonly CallWriter _calls;
    private readonly GeneratedCodeWriter _generated;
    private readonly List<SlowPath> _slowPaths = [];

    public InsertionWriter(DecodedCode trace, TraceOutput output, BranchRules branches)
    {
        (_trace, _output, _branches, _registers) = (trace, output, branches, output.Registers);
        _arguments = new ArgumentWriter(trace, output);
        _calls = new CallWriter(trace, output, _arguments);
        _generated = new GeneratedCodeWriter(output);
        Records = new RecordWriter(output, _arguments);
    }

    public RecordWriter Records { get; }

    private Emitter Out => _output.Code;

    public void Write(CallPlan.Insertions insertions, InsertionPoint at)
    {
        bool isReplaced = false;
        foreach (ref readonly Insertion insertion in insertions)
        {
            if (insertion.Piece is { Generator: Generator generator, Number: int piece })
            {
                Records.Forget();
                _output.MapAs(CodeKind.Analysis);
                _generated.Write(generator, piece, at, _trace[at.Index].Instruction.IP);
            }
            else if (insertion.Kind != InsertionKind.Replace || !isReplaced)
            {
                // Only one replacement is written: where two ifuncs pick the same code, each would call the other.
                Write(insertion, at);
                _registers.Clobber(_registers.Stolen);
            }

            isReplaced |= insertion.Kind == InsertionKind.Replace;
        }
    }

    /// <summary>Works out an insertion's only argument, and returns the word that then holds it.</summary>
    public Slot WriteValue(in Insertion insertion, InsertionPoint at)
    {
        _output.MapAs(CodeKind.Analysis);
        CallArgument value = _arguments.Simplify(_trace.Calls.ArgumentsOf(insertion.Call), at)[0];
        _registers.RestoreAll();
        if (value.Kind != ArgumentKind.Constant)
        {
            return new Slot((int)value.Value);
        }

        Out.Store(Slot.Temporary.Operand, (int)value.Value, sizeof(int));
        Out.Store(Slot.Temporary.High.Operand, (int)(value.Value >> 32), sizeof(int));
        return Slot.Temporary;
    }

    /// <summary>
    /// Emits, after the trace, the full calls that an inlined condition guards. They are mostly rare, and long.
    /// <code>
    ///       (the condition)          slow: (restore all registers)
    ///       jcc slow                       (the call)
    /// back:                                (spill the same ones again)
    ///                                      jmp back
    /// </code>
    /// </summary>
    public void WriteSlowPaths()
    {
        foreach (SlowPath path in _slowPaths)
        {
            path.Entry.Bind(Out);
            _output.StartInstruction(_trace[path.At.Index].Instruction.IP);
            (_registers.State, _registers.Next) = (path.State, int.MaxValue);
            _output.HasNotedVectorUse = path.HasNotedVectors;
            _output.MapAs(CodeKind.Analysis);
            WriteIfPredicateHolds(path.Insertion, path.At);
            Rejoin(path.State, path.HasNotedVectors);
            Out.EmitRelative(Snippets.Jump, path.Exit);
        }

        _slowPaths.Clear();
        _generated.WriteOutOfLinePaths();
    }

    private void Write(in Insertion insertion, InsertionPoint at)
    {
        _output.MapAs(CodeKind.Analysis);
        if (insertion is { Kind: InsertionKind.Fill, IsForExit: false, IsPredicated: false, Condition.Routine: null })
        {
            WriteAction(insertion, at);
            return;
        }

        Records.Forget();
        if (insertion.IsForExit)
        {
            ForwardJumps skip = _calls.WriteTest(Slot.IsExiting, runsOnIf: true);
            (var state, bool hasNoted) = (_registers.State, _output.HasNotedVectorUse);
            WriteIfConditionHolds(insertion, at);
            Rejoin(state, hasNoted);
            skip.Bind(Out);
        }
        else
        {
            WriteIfConditionHolds(insertion, at);
        }

        Records.Forget();
    }

    private void WriteIfConditionHolds(in Insertion insertion, InsertionPoint at)
    {
        if (insertion.Condition.Routine is null)
        {
            WriteIfPredicateHolds(insertion, at);
            return;
        }

        bool isSlow = insertion.Kind == InsertionKind.Call && _calls.TierOf(insertion.Call) == Tier.Full;
        ForwardJumps away = _calls.WriteTest(insertion.Condition, at, runsOnIf: !isSlow);
        (var state, bool hasNoted) = (_registers.State, _output.HasNotedVectorUse);
        if (!isSlow)
        {
            WriteIfPredicateHolds(insertion, at);
            Rejoin(state, hasNoted);
            away.Bind(Out);
        }
        else if (!away.IsEmpty)
        {
            _slowPaths.Add(new SlowPath(insertion, at, away, Out.Position, state, hasNoted));
        }
    }

    // A predicated insertion is skipped when its conditional move is not going to move anything.
    private void WriteIfPredicateHolds(in Insertion insertion, InsertionPoint at)
    {
        if (!insertion.IsPredicated)
        {
            WriteAction(insertion, at);
            return;
        }

        _registers.RestoreFlags();
        (var state, bool hasNoted) = (_registers.State, _output.HasNotedVectorUse);
        var skip = new ForwardJumps(Out, Branches.Conditional(_trace[at.Index].Instruction.MoveCondition().Opposite()));
        WriteAction(insertion, at);
        Rejoin(state, hasNoted);
        skip.Bind(Out);
    }

    // Ends a conditional path, so that the code after it finds the same state either way.
    private void Rejoin(SpillState state, bool hasNotedVectorUse)
    {
        // The vector state comes back first, or stale registers would be spilled.
        if (hasNotedVectorUse)
        {
            _output.NoteVectorUse();
        }

        _registers.MoveTo(state);
        _output.HasNotedVectorUse = hasNotedVectorUse;
    }

    private void WriteAction(in Insertion insertion, InsertionPoint at)
    {
        ReadOnlySpan<CallArgument> arguments = _trace.Calls.ArgumentsOf(insertion.Call);
        ref X86Instruction instruction = ref _trace[at.Index].Instruction;
        switch (insertion.Kind)
        {
            case InsertionKind.Call:
                _calls.Write(insertion.Call, at);
                break;
            case InsertionKind.Replace:
                _calls.Write(insertion.Call, at);
                _registers.RestoreAll();
                if (insertion.Call.Routine!.Code.Signature.HasResult)
                {
                    Out.Load(Register.RAX, Slot.Result);
                }

                X86Instruction ret = X86Instruction.Create(Code.Retnq) with { IP = instruction.IP };
                _branches.Follow(
                    _branches.Take(new DecodedInstruction { Instruction = ret, Rule = Rule.Return }, default));
                break;
            case InsertionKind.Fill:
                Records.Write(insertion.Buffer!, arguments, at);
                break;
            case InsertionKind.Jump when arguments[0].Kind == ArgumentKind.Constant:
                _registers.RestoreAll();
                _output.JumpTo(arguments[0].Value);
                break;
            case InsertionKind.Jump:
                _branches.Follow(_branches.TakeThrough(WriteValue(insertion, at)));
                break;
            case InsertionKind.SwitchVersion when (int)arguments[0].Value != _trace.Version:
                _registers.RestoreAll();
                _output.JumpTo(
                    at.Point == CallPoint.After ? instruction.NextIP : instruction.IP, (int)arguments[0].Value);
                break;
        }
    }

    private readonly record struct SlowPath(
        Insertion Insertion, InsertionPoint At, ForwardJumps Entry, ulong Exit, SpillState State, bool HasNotedVectors);
}
