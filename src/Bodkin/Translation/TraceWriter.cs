using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Instrumentation;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Rewriting;

namespace Bodkin.Translation;

/// <summary>Writes a decoded trace into the cache, block by block.</summary>
internal sealed class TraceWriter
{
    private const int MaxBytesPerInstruction = 256;
    private const int MaxBytesPerInsertion = 1536;
    private const int MaxBytesPerArgument = 256;
    private const int MaxBytesPerInlinedStep = 48;

    private readonly DecodedCode _trace;
    private readonly TraceOutput _output;
    private readonly InstructionWriter _plain;

    public TraceWriter(DecodedCode trace, RegisterSet stolen)
    {
        (_trace, _output) = (trace, new TraceOutput(trace, stolen));
        _plain = new InstructionWriter(trace, _output);
    }

    public CallMode CallMode { get => _output.CallMode; set => _output.CallMode = value; }

    public bool UsesVersions => _output.UsesVersions;

    private InstrumentedWriter Instrumented => field ??= new InstrumentedWriter(_trace, _output, _plain);

    /// <summary>No translation of a trace is longer than this.</summary>
    public static int MaxBytesOf(DecodedCode trace) => ((trace.InstructionCount + 1) * MaxBytesPerInstruction)
        + (trace.Calls.Count * MaxBytesPerInsertion) + (trace.Calls.ArgumentCount * MaxBytesPerArgument)
        + (trace.Calls.InlinedSteps * MaxBytesPerInlinedStep);

    /// <summary>A trace's insertions need no more constants or exit stubs than this.</summary>
    public static int MaxSideItemsOf(DecodedCode trace) => (4 * trace.Calls.Count) + trace.Calls.ArgumentCount;

    /// <summary>Returns the translation's address.</summary>
    /// <param name="zone">Where to write it.</param>
    /// <param name="table">Null for a trace that leaves the cache by all of its exits.</param>
    /// <param name="isResuming">
    /// Whether a signal has interrupted the first instruction, after the calls before it.
    /// </param>
    public ulong Write(Zone zone, LookupTable? table, bool isResuming = false)
    {
        if (isResuming)
        {
            _trace.Calls.SkipThoseAtStart();
        }

        _output.Start(zone, table, isResuming);
        ulong start = _output.Code.Position;
        for (int block = 0; ; block++)
        {
            (int first, int end) = _trace.Block(block);
            _output.TargetVersion = _trace.TargetVersion(block);
            WriteBlock(first, end);
            if (block == _trace.BlockCount - 1 || _output.TargetVersion != _trace.Version)
            {
                WriteFallThrough(_trace[end - 1]);
                if (_trace.Calls.Count > 0)
                {
                    Instrumented.WriteSlowPaths();
                }

                return start;
            }
        }
    }

    private void WriteBlock(int first, int end)
    {
        AddressRange block = _trace.RangeOf(first, end);
        _output.StartBlock(block.Start);
        if (_trace.Guard == CodeGuard.Checked)
        {
            BlockCheck.Write(_output, block.Start, _trace.BytesOf(block));
        }

        if (_output.IsInstrumented)
        {
            Instrumented.WriteBlock(first, end);
            return;
        }

        for (int i = first; i < end; i++)
        {
            _output.StartInstruction(_trace[i].Instruction.IP);
            _output.NoteStateUse(_trace[i].Instruction);
            _plain.Write(_trace[i]);
        }
    }

    private void WriteFallThrough(in DecodedInstruction last)
    {
        // A trap is reported at the address that follows it, which must lead back to the guest too.
        if (last.HasFallThrough || last.Rule is Rule.Trap or Rule.Invalid)
        {
            _output.StartBlock(last.Instruction.NextIP);
            _output.MapAs(CodeKind.Rewritten);
            _output.JumpTo(last.Instruction.NextIP);
        }
    }
}
