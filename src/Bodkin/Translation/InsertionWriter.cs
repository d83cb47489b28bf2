using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>Emits what the tool has inserted at one point: calls, records and jumps, with their conditions.</summary>
internal sealed class InsertionWriter
{
    private readonly DecodedCode _trace;
    private readonly TraceOutput _output;
    private readonly BranchRules _branches;
    private readonly Lender _lender;
    private readonly ArgumentWriter _arguments;
    private readonly CallWriter _calls;
    private readonly GeneratedCodeWriter _generated;
    private readonly List<SlowPath> _slowPaths = [];

    public InsertionWriter(DecodedCode trace, TraceOutput output, BranchRules branches, Lender lender)
    {
        (_trace, _output, _branches, _lender) = (trace, output, branches, lender);
        var counters = new Counters();
        _arguments = new ArgumentWriter(trace, output, lender, counters);
        _calls = new CallWriter(trace, output, lender, _arguments, counters);
        Records = new RecordWriter(output, lender, _arguments);
        Scratch = new ScratchKeeper(output, lender);
        _generated = new GeneratedCodeWriter(output, lender, Scratch);
    }

    public RecordWriter Records { get; }

    public ScratchKeeper Scratch { get; }

    private Emitter Out => _output.Code;

    public void Write(CallPlan.Insertions insertions, Place place)
    {
        bool isReplaced = false;
        foreach (ref readonly Insertion insertion in insertions)
        {
            if (insertion.Piece is { Generator: Generator generator, Number: int piece })
            {
                Records.Forget();
                _output.Mark(StretchKind.Analysis);
                _generated.Write(generator, piece, place, _trace[place.Index].Instruction.IP);
            }
            else if (insertion.Kind != InsertionKind.Replace || !isReplaced)
            {
                // Two indirect functions can pick the same code. Each replacement would take the other for the
                // original.
                if (ReadsRegisters(insertion.Call) || ReadsRegisters(insertion.Condition))
                {
                    Scratch.BeforeArguments();
                }

                Write(insertion, place);
                Scratch.AfterCall();
            }

            isReplaced |= insertion.Kind == InsertionKind.Replace;
        }
    }

    /// <summary>Works out an insertion's only argument, and returns the word that then holds it.</summary>
    public Slot WriteValue(in Insertion insertion, Place place)
    {
        _output.Mark(StretchKind.Analysis);
        CallArgument value = _arguments.Simplify(_trace.Calls.ArgumentsOf(insertion.Call), place)[0];
        _lender.GiveBack();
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
    ///       (the condition)          slow: (give the guest all that it has lent)
    ///       jcc slow                       (the call)
    /// back:                                (borrow the same again)
    ///                                      jmp back
    /// </code>
    /// </summary>
    public void WriteSlowPaths()
    {
        foreach (SlowPath path in _slowPaths)
        {
            path.Entry.Land(Out);
            _output.StartInstruction(_trace[path.Place.Index].Instruction.IP);
            (_lender.State, _lender.Next) = (path.State, int.MaxValue);
            _output.HasNotedVectorUse = path.HasNotedVectorUse;
            _output.Mark(StretchKind.Analysis);
            WriteUnlessStill(path.Insertion, path.Place);
            Rejoin(path.State, path.HasNotedVectorUse);
            Out.EmitRelative(Snippets.Jump, path.Exit);
        }

        _slowPaths.Clear();
        _lender.State = default;
        _generated.WriteAsides();
    }

    private bool ReadsRegisters(in BoundCall call)
    {
        bool reads = false;
        foreach (CallArgument argument in _trace.Calls.ArgumentsOf(call))
        {
            reads |= argument.Kind
                is not (ArgumentKind.Constant or ArgumentKind.ThreadData or ArgumentKind.ThreadValue);
        }

        return reads;
    }

    private void Write(in Insertion insertion, Place place)
    {
        _output.Mark(StretchKind.Analysis);
        if (insertion is { Kind: InsertionKind.Fill, IsForExit: false, IsPredicated: false, Condition.Routine: null })
        {
            WriteAction(insertion, place);
            return;
        }

        Records.Forget();
        if (insertion.IsForExit)
        {
            ForwardJumps skip = _calls.WriteTest(Slot.IsExiting, runsOnIf: true);
            (var state, bool hasNoted) = (_lender.State, _output.HasNotedVectorUse);
            WriteUnlessFalse(insertion, place);
            Rejoin(state, hasNoted);
            skip.Land(Out);
        }
        else
        {
            WriteUnlessFalse(insertion, place);
        }

        Records.Forget();
    }

    private void WriteUnlessFalse(in Insertion insertion, Place place)
    {
        if (insertion.Condition.Routine is null)
        {
            WriteUnlessStill(insertion, place);
            return;
        }

        bool isSlow = insertion.Kind == InsertionKind.Call && _calls.TierOf(insertion.Call) == Tier.Full;
        ForwardJumps away = _calls.WriteTest(insertion.Condition, place, runsOnIf: !isSlow);
        (var state, bool hasNoted) = (_lender.State, _output.HasNotedVectorUse);
        if (!isSlow)
        {
            WriteUnlessStill(insertion, place);
            Rejoin(state, hasNoted);
            away.Land(Out);
        }
        else if (!away.IsEmpty)
        {
            _slowPaths.Add(new SlowPath(insertion, place, away, Out.Position, state, hasNoted));
        }
    }

    // A conditional move that does not move stays still.
    private void WriteUnlessStill(in Insertion insertion, Place place)
    {
        if (!insertion.IsPredicated)
        {
            WriteAction(insertion, place);
            return;
        }

        _lender.GiveBackFlags();
        (var state, bool hasNoted) = (_lender.State, _output.HasNotedVectorUse);
        ulong skip = _output.Skip(Branches.Conditional(_trace[place.Index].Instruction.MoveCondition().Opposite()));
        WriteAction(insertion, place);
        Rejoin(state, hasNoted);
        _output.Land(skip);
    }

    // Ends a path that another has skipped.
    private void Rejoin((Loan, RegisterSet) state, bool hasNotedVectorUse)
    {
        _lender.ReturnTo(state);
        if (hasNotedVectorUse)
        {
            _output.NoteVectorUse();
        }

        _output.HasNotedVectorUse = hasNotedVectorUse;
    }

    private void WriteAction(in Insertion insertion, Place place)
    {
        ReadOnlySpan<CallArgument> arguments = _trace.Calls.ArgumentsOf(insertion.Call);
        ref X86Instruction instruction = ref _trace[place.Index].Instruction;
        switch (insertion.Kind)
        {
            case InsertionKind.Call:
                _calls.Write(insertion.Call, place);
                break;
            case InsertionKind.Replace:
                _calls.Write(insertion.Call, place);
                _lender.GiveBack();
                if (insertion.Call.Routine!.Method.Result != typeof(void))
                {
                    Out.Load(Register.RAX, Slot.Result);
                }

                X86Instruction ret = X86Instruction.Create(Code.Retnq) with { IP = instruction.IP };
                _branches.Follow(
                    _branches.Take(new DecodedInstruction { Instruction = ret, Rule = Rule.Return }, default));
                break;
            case InsertionKind.Fill:
                Records.Write(insertion.Buffer!, arguments, place);
                break;
            case InsertionKind.Jump when arguments[0].Kind == ArgumentKind.Constant:
                _lender.GiveBack();
                _output.JumpTo(arguments[0].Value);
                break;
            case InsertionKind.Jump:
                _branches.Follow(_branches.TakeThrough(WriteValue(insertion, place)));
                break;
            case InsertionKind.SwitchVersion when (int)arguments[0].Value != _trace.Version:
                _lender.GiveBack();
                _output.JumpTo(
                    place.Point == CallPoint.After ? instruction.NextIP : instruction.IP, (int)arguments[0].Value);
                break;
        }
    }

    private readonly record struct SlowPath(
        Insertion Insertion,
        Place Place,
        ForwardJumps Entry,
        ulong Exit,
        (Loan, RegisterSet) State,
        bool HasNotedVectorUse);
}
