using Bodkin.Taint.Model;
using Bodkin.Taint.Storage;
using Iced.Intel;

namespace Bodkin.Taint.Planning;

/// <summary>The flows of consecutive instructions, which are compiled together and inserted at one site.</summary>
internal sealed class Batch(TagStore store, Lowering lowering)
{
    private readonly Sequencer _sequencer = new(SaveArea.Host.VectorSize);
    private readonly Optimizer _optimizer = new();

    // Only the first instruction of a batch can touch memory.
    private (Flows Flows, Location[] Locations)? _accesses;

    // Before this the flags are dead, so steps that change them cost less there.
    private Instruction? _flagsWriter;

    // The unions that the thread is sure to have room for.
    private int _reserved;

    public bool IsFull => _sequencer.IsFull;

    /// <summary>Call this where a trace starts, and wherever other code may have changed tags.</summary>
    public void Forget()
    {
        _optimizer.Forget();
        _reserved = 0;
    }

    /// <summary>Offers the site before an instruction, which comes after all that the batch has so far.</summary>
    public void Reach(Instruction instruction)
    {
        ref readonly X86Instruction decoded = ref instruction.Decoded;
        if (decoded.Mnemonic is Mnemonic.Cmp or Mnemonic.Test or Mnemonic.Add or Mnemonic.Sub or Mnemonic.And
                or Mnemonic.Or or Mnemonic.Xor or Mnemonic.Neg
            && decoded.Op0Kind == OpKind.Register && decoded.Op1Kind != OpKind.Memory)
        {
            _flagsWriter = instruction;
        }
    }

    public void Add(Flows flows, Location[]? locations)
    {
        _accesses = locations is null ? _accesses : (flows, locations);
        _sequencer.Add(flows);
    }

    /// <param name="latest">The last site that will do.</param>
    public void Flush(CallSite latest)
    {
        if (_sequencer.Sequence.Count > 0)
        {
            _optimizer.Optimize(_sequencer.Sequence);
            lowering.Lower(_sequencer.Sequence, Locate, areFlagsFree: _flagsWriter is not null);
            CallSite site = lowering.ChangesFlags && _flagsWriter is Instruction writer
                ? writer.Before.WithOrder(int.MinValue)
                : latest;
            foreach (Step step in lowering.Steps)
            {
                Insert(step, site);
            }
        }

        _sequencer.Clear();
        (_accesses, _flagsWriter) = (null, null);
    }

    private Location Locate(int word)
    {
        (Flows flows, Location[] locations) = _accesses!.Value;
        int index = flows.AccessOf(word);
        (nint anchor, nint offset) = locations[index];
        return new Location(anchor, offset + (flows.Accesses[index].OffsetOf(word) * store.CellSize));
    }

    private void Insert(Step step, CallSite site)
    {
        var arguments = new Argument[1 + step.Arguments.Length];
        arguments[0] = store.Tags;
        for (int i = 0; i < step.Arguments.Length; i++)
        {
            arguments[1 + i] = step.Arguments[i];
        }

        if (step.Fallback is null)
        {
            site.Call(step.Routine, arguments);
            return;
        }

        if (_reserved-- == 0)
        {
            store.InsertReserve(site);
            _reserved = SetStore.UnionsPerReserve - 1;
        }

        site.If(step.Routine, arguments).Call(step.Fallback, arguments);
    }
}
