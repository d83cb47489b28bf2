using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Rules;
using Bodkin.Taint.Running;
using Bodkin.Taint.Storage;
using Iced.Intel;

namespace Bodkin.Taint.Planning;

/// <summary>Takes batches, and has code written for them.</summary>
internal interface IBatchWriter
{
    /// <summary>An empty batch, which lasts until the next trace starts.</summary>
    Batch NewBatch();

    void StartTrace();

    /// <summary>Inserts the latest batch, and what prepares for it before its first instruction.</summary>
    void Insert(CallSite before, CallSite site);
}

/// <summary>
/// Divides a trace into <i>batches</i>: an instruction that may fault, and those after it in its block that cannot. The
/// tags of all of them move just after the first. So wherever a fault, a signal or one of the tool's own calls can see
/// the thread, the tags are those of exactly the instructions that have run.
/// </summary>
internal sealed class Instrumenter(TagStore store, IBatchWriter writer, RepeatedStrings strings)
{
    private const int GranuleBits = 32;

    private readonly FlowDeriver _deriver = new(store.FollowsAddresses);
    private readonly Interpreter _interpreter = new(store);
    private readonly AddressTracker _addresses = new();
    private readonly Sequencer _sequencer = new(SaveArea.Host.VectorSize);
    private readonly Optimizer _optimizer = new();
    private (Batch Batch, Instruction First)? _open;
    private bool _isAmidAvx;

    public void Instrument(Trace trace)
    {
        writer.StartTrace();
        Forget();
        _isAmidAvx = StartsAmidAvx(trace);
        foreach (Block block in trace.Blocks)
        {
            foreach (Instruction instruction in block.Instructions)
            {
                Add(instruction);
            }

            Close();
        }
    }

    /// <summary>Before the tool's own calls at a site.</summary>
    private static CallSite Early(CallSite site) => site.WithOrder(int.MinValue);

    private static CallSite Late(CallSite site) => site.WithOrder(int.MaxValue);

    // Whether code can be inserted after an instruction. After a signal, the engine runs pushf apart from its trace,
    // and that code would be skipped.
    private static bool CanFollow(Instruction instruction) => instruction.HasFallThrough && !instruction.IsControlFlow
        && instruction.Decoded.Mnemonic is not (Mnemonic.Pushf or Mnemonic.Pushfq);

    private static bool UsesAvx(in X86Instruction instruction) => instruction.Encoding == EncodingKind.VEX
        && (instruction.Op0Register.IsYMM() || instruction.Op1Register.IsYMM());

    // A guess, which only bears on speed.
    private static bool StartsAmidAvx(Trace trace)
    {
        bool isInFirstBlock = true;
        foreach (Instruction instruction in trace.Instructions)
        {
            ref readonly X86Instruction decoded = ref instruction.Decoded;
            if (UsesAvx(decoded) || decoded.Mnemonic == Mnemonic.Vzeroupper)
            {
                return isInFirstBlock || !UsesAvx(decoded);
            }

            isInFirstBlock &= decoded.FlowControl == FlowControl.Next;
        }

        return false;
    }

    private static bool Changes(Flows flows, Register register) =>
        register.IsGPR() && (flows.WrittenRegisters >> (register.GetFullRegister() - Register.RAX) & 1) != 0;

    private void Add(Instruction instruction)
    {
        ref readonly X86Instruction decoded = ref instruction.Decoded;
        Flows flows = StaticFlows.Of(decoded, _deriver);

        // The tool's own calls may read and change any tag or register.
        bool isWatched = !instruction.IsOriginal, isCompiled = !flows.NeedsValues && !instruction.IsRepeated;
        bool canFollow = CanFollow(instruction) && !flows.IsPlainChoice;
        bool standsAlone = isWatched || !isCompiled || !canFollow;
        bool isBarrier = standsAlone || instruction.MayFault || flows.Selector.Kind != SelectorKind.None;
        if (isBarrier || _sequencer.IsFull)
        {
            Close();
        }

        if (isWatched)
        {
            Forget();
        }

        if (isCompiled)
        {
            _open ??= (Open(instruction, flows, isBarrier && canFollow, isWatched), instruction);
            _sequencer.Add(flows);
        }
        else
        {
            Interpret(instruction);
        }

        _addresses.Pass(decoded, flows);
        _isAmidAvx = UsesAvx(decoded) || (_isAmidAvx && decoded.Mnemonic != Mnemonic.Vzeroupper);
        if (standsAlone)
        {
            Close();
        }

        if (isWatched || !isCompiled)
        {
            Forget();
        }

        if (instruction.IsSystemCall)
        {
            // Collections start when a union runs out of nodes. A program that only copies makes none, so it is checked
            // at system calls too.
            store.InsertCollection(Late(instruction.Before));
        }
    }

    private void Interpret(Instruction instruction)
    {
        CallSite before = Late(instruction.Before);
        CallSite after = CanFollow(instruction) ? Early(instruction.After) : before;
        if (instruction.IsRepeated)
        {
            strings.Insert(instruction.Decoded, before, after);
        }
        else
        {
            _interpreter.Insert(instruction.Decoded, before, after);
        }
    }

    private Batch Open(Instruction first, Flows flows, bool isAfter, bool isWatched)
    {
        ref readonly X86Instruction decoded = ref first.Decoded;
        Batch batch = writer.NewBatch();
        (batch.Flows, batch.IsAfter, batch.IsMasked) = (flows, isAfter, decoded.HasOpMask);
        batch.IsAmidAvx = SaveArea.Host.VectorSize == Cells.PerVector / 2 && (_isAmidAvx || UsesAvx(decoded));
        batch.Condition = flows.Selector.Kind == SelectorKind.Condition ? StaticFlows.ConditionOf(decoded) : default;
        foreach ((Address address, _) in flows.Accesses)
        {
            // The cells of an address never move once its granule of shadow memory is in use, as that of code is.
            bool isFixed = address is { Base: Register.None, Index: Register.None, Segment: Register.None }
                && (ulong)address.Displacement >> GranuleBits == first.Address >> GranuleBits && !address.Is32Bit;
            bool isClobbered = isAfter
                && (isWatched || batch.IsMasked || Changes(flows, address.Base) || Changes(flows, address.Index));
            bool hasStepped = isAfter && !isClobbered && address.Base.GetFullRegister() == Register.RSP;
            (SymbolicBase symbol, long distance) = _addresses.Find(address);
            batch.Accesses.Add(new PlannedAccess(
                isFixed ? AddressKind.Fixed : isClobbered ? AddressKind.Saved : AddressKind.Live,
                address.Plus(hasStepped ? -decoded.StackPointerIncrement : 0), symbol, distance));
        }

        return batch;
    }

    private void Close()
    {
        if (_open is (Batch batch, Instruction first) && _sequencer.Sequence.Count > 0)
        {
            _optimizer.Optimize(_sequencer.Sequence);
            batch.Sequence.AddRange(_sequencer.Sequence);
            if (batch.Sequence.Count > 0)
            {
                writer.Insert(Late(first.Before), batch.IsAfter ? Early(first.After) : Late(first.Before));
            }
        }

        _sequencer.Clear();
        _open = null;
    }

    private void Forget()
    {
        _addresses.Forget();
        _optimizer.Forget();
    }
}
