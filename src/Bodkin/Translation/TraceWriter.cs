using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Memory;

namespace Bodkin.Translation;

/// <summary>Writes a decoded trace into the cache: each instruction by its rule, with the tool's calls around it.</summary>
internal sealed class TraceWriter
{
    private const int MaxBytesPerInstruction = 256;
    private const int MaxBytesPerCall = 1024;

    private static readonly Snippet s_invalid = new(a => a.ud2());
    private static readonly Snippet s_forbidden = new(a => a.hlt());

    private readonly DecodedTrace _trace;
    private readonly TraceOutput _output = new();
    private readonly OperandRules _operands;
    private readonly BranchRules _branches;
    private InlineCallWriter? _inliner;

    public TraceWriter(DecodedTrace trace)
    {
        _trace = trace;
        _operands = new OperandRules(_output);
        _branches = new BranchRules(_output, _operands);
    }

    /// <summary>No translation of the trace is longer than this.</summary>
    public int MaxBytes => ((_trace.InstructionCount + 1) * MaxBytesPerInstruction) + (_trace.Calls.Count * MaxBytesPerCall);

    public int MaxCallLiterals => _trace.Calls.Count * (Routine.MaxArguments + 1);

    private Emitter Out => _output.Code;

    /// <summary>Returns the translation's address. Without a table, all of its exits leave the cache.</summary>
    public ulong Write(Zone zone, LookupTable? table)
    {
        _output.Start(zone, table, _trace);
        ulong start = Out.Position;
        for (int block = 0; block < _trace.BlockCount; block++)
        {
            (int first, int end) = _trace.Block(block);
            WriteBlock(first, end);
        }

        ref DecodedInstruction last = ref _trace[_trace.InstructionCount - 1];
        if (last.HasFallThrough || last.Rule is Rule.Trap or Rule.Invalid)
        {
            _output.StartBlock(last.Instruction.NextIP);
            _branches.Jump(last.Instruction.NextIP);
        }

        return start;
    }

    private void WriteBlock(int first, int end)
    {
        AddressRange block = _trace.RangeOf(first, end);
        _output.StartBlock(block.Start);
        if (_trace.Guard == CodeGuard.Checked)
        {
            BlockCheck.Write(_output, block.Start, _trace.BytesOf(block));
        }

        if (_trace.Calls.Count == 0)
        {
            for (int i = first; i < end; i++)
            {
                WriteInstruction(_trace[i]);
            }

            return;
        }

        CallPlan.Calls anywhere = _trace.Calls.At(first, CallPoint.Anywhere);
        int cheapest = anywhere.IsEmpty ? -1 : Liveness.Cheapest(_trace, first, end);
        for (int i = first; i < end; i++)
        {
            WriteCalls(_trace.Calls.At(i, CallPoint.Before), i, i, end);
            WriteCalls(i == cheapest ? anywhere : default, i, i, end);
            WriteInstruction(_trace[i]);
            WriteCalls(_trace.Calls.At(i, CallPoint.After), i, i + 1, end);
        }
    }

    private void WriteInstruction(in DecodedInstruction decoded)
    {
        ref readonly X86Instruction instruction = ref decoded.Instruction;
        _output.StartInstruction(instruction.IP);
        switch (decoded.Rule)
        {
            case Rule.Copy or Rule.Trap:
                _output.Mark(decoded.IsUnsteppable ? StretchKind.Copied | StretchKind.Unsteppable : StretchKind.Copied);
                Out.Copy(_trace.BytesOf(instruction));
                break;
            case Rule.Operand:
                _operands.Write(decoded, _trace.BytesOf(instruction));
                break;
            case Rule.SegmentBase:
                _operands.SegmentBase(instruction);
                break;
            case Rule.ConditionalJump:
                _branches.ConditionalJump(instruction);
                break;
            case Rule.OneWayJump:
                _branches.OneWayJump(instruction, _trace.BytesOf(instruction));
                break;
            case Rule.Jump:
                _branches.Jump(instruction.NearBranchTarget);
                break;
            case Rule.Call:
                _branches.Call(instruction);
                break;
            case Rule.IndirectJump or Rule.IndirectCall:
                _branches.Indirect(instruction, isCall: decoded.Rule == Rule.IndirectCall);
                break;
            case Rule.Return:
                _branches.Return(instruction);
                break;
            case Rule.SystemCall:
                _output.Mark(StretchKind.Rewritten);
                Out.Exit(ExitReason.SystemCall, instruction.NextIP);
                break;
            case Rule.Emulate:
                _output.Mark(StretchKind.Rewritten);
                Out.Exit(ExitReason.Emulation, instruction.IP);
                break;
            case Rule.Invalid:
                // An instruction that is too long raises a protection fault, as hlt does.
                _output.Mark(StretchKind.Rewritten);
                Out.Emit(instruction.Length == TraceDecoder.MaxInstructionLength ? s_forbidden : s_invalid);
                break;
        }
    }

    private void WriteCalls(CallPlan.Calls calls, int owner, int next, int blockEnd)
    {
        if (calls.IsEmpty)
        {
            return;
        }

        _output.StartInstruction(_trace[owner].Instruction.IP);
        _output.Mark(StretchKind.Analysis);
        DeadState dead = Liveness.Before(_trace, next, blockEnd);
        foreach (CallPlan.Call call in calls)
        {
            ReadOnlySpan<CallArgument> arguments = _trace.Calls.ArgumentsOf(call);
            if (call.Routine.Body is InlineBody body && arguments.Length <= body.Parameters.Length)
            {
                (_inliner ??= new()).Write(Out, body, arguments, dead);
            }
            else
            {
                FullCall.Write(_output.Memory, call.Routine, arguments);
            }
        }
    }
}
