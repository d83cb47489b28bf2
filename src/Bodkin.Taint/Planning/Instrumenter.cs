using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Rules;
using Bodkin.Taint.Running;
using Bodkin.Taint.Storage;
using Iced.Intel;

namespace Bodkin.Taint.Planning;

/// <summary>
/// Inserts the calls that move tags. They are made in <i>batches</i>: one for an instruction that may fault and those
/// after it that cannot, placed after the first of them and before the next that may. So wherever a fault, a signal or
/// one of the tool's own calls can see the thread, the tags are those of exactly the instructions that have run.
/// </summary>
internal sealed class Instrumenter(TagStore store, Lowering lowering, RepeatedStrings strings)
{
    private const int GranuleBits = 32;

    private readonly FlowDeriver _deriver = new(store.FollowsAddresses);
    private readonly Interpreter _interpreter = new(store);
    private readonly Anchors _anchors = new();
    private readonly Batch _batch = new(store, lowering);
    private readonly List<Planned> _planned = [];

    public void Instrument(Trace trace)
    {
        _planned.Clear();
        _anchors.Forget();
        _batch.Forget();
        int number = 0;
        foreach (Block block in trace.Blocks)
        {
            int first = _planned.Count;
            foreach (Instruction instruction in block.Instructions)
            {
                Plan(instruction, number);
            }

            // An anchor may move down until its block ends.
            for (int i = first; i < _planned.Count; i++)
            {
                Insert(_planned[i]);
            }

            Instruction last = _planned[^1].Instruction;
            _batch.Flush(last.IsControlFlow || !CanFollow(last) ? Late(last.Before) : Early(last.After));
            number++;
        }
    }

    /// <summary>Before the tool's own calls at a site.</summary>
    private static CallSite Early(CallSite site) => site.WithOrder(int.MinValue);

    private static CallSite Late(CallSite site) => site.WithOrder(int.MaxValue);

    // After a signal pushf is run apart from its trace, and the anchor would be gone.
    private static bool CanFollow(Instruction instruction) => instruction.HasFallThrough && !instruction.IsControlFlow
        && instruction.Decoded.Mnemonic is not (Mnemonic.Pushf or Mnemonic.Pushfq);

    private void Plan(Instruction instruction, int block)
    {
        ref readonly X86Instruction decoded = ref instruction.Decoded;
        bool isWatched = !instruction.IsOriginal;
        Flows flows = StaticFlows.Of(decoded, _deriver);
        bool isCompiled = !flows.NeedsValues && !instruction.IsRepeated;
        var planned = new Planned(instruction, flows, isWatched, isCompiled, []);
        if (isWatched)
        {
            _anchors.Forget();
        }

        for (int i = 0; isCompiled && flows.Assignments.Count > 0 && i < flows.Accesses.Count; i++)
        {
            // The cells of an address never move once its granule of shadow memory is in use, as that of code is.
            Address address = flows.Accesses[i].Address;
            bool isFixed = address is { Base: Register.None, Index: Register.None, Segment: Register.None }
                && (ulong)address.Displacement >> GranuleBits == instruction.Address >> GranuleBits;
            planned.Uses.Add(isFixed ? (null, address.Displacement, false) : _anchors.Find(address, block));
        }

        _anchors.Pass(decoded, flows);
        if (isWatched || !isCompiled)
        {
            _anchors.Forget();
        }

        _planned.Add(planned);
    }

    private void Insert(Planned planned)
    {
        (Instruction instruction, Flows flows, bool isWatched, bool isCompiled, _) = planned;
        bool startsBatch = isWatched || !isCompiled || flows.MayFault || instruction.MemoryOperands.Count > 0
            || flows.Accesses.Count > 0 || flows.Selector.Kind != SelectorKind.None || _batch.IsFull;
        _batch.Reach(instruction);
        if (startsBatch)
        {
            _batch.Flush(Early(instruction.Before));
        }

        if (isWatched || !isCompiled)
        {
            _batch.Forget();
        }

        CallSite before = Late(instruction.Before);
        CallSite after = CanFollow(instruction) ? Early(instruction.After) : before;
        if (instruction.IsRepeated)
        {
            strings.Insert(instruction.Decoded, before, after);
        }
        else if (!isCompiled)
        {
            _interpreter.Insert(instruction.Decoded, before, after);
        }
        else if (flows.Assignments.Count > 0)
        {
            InsertSelector(instruction, flows.Selector, before, after);
            _batch.Add(flows, flows.Accesses.Count == 0 ? null : InsertAnchors(planned, before));
        }

        if (isWatched || !CanFollow(instruction))
        {
            _batch.Flush(after);
        }

        if (isWatched)
        {
            _batch.Forget();
        }

        if (instruction.IsSystemCall)
        {
            // A program that only copies makes no union, and its marks must be collected too.
            store.InsertReserve(before);
        }
    }

    private void InsertSelector(Instruction instruction, Selector selector, CallSite before, CallSite after)
    {
        switch (selector.Kind)
        {
            case SelectorKind.Condition:
                before.Call(Transfers.SelectByCondition, store.Tags, instruction.IsExecuting);
                break;
            case SelectorKind.Register:
                before.Call(Transfers.SelectByValue, store.Tags, Arg.Register(RegOf(selector.Register)));
                break;
            case SelectorKind.ZeroFlag:
                after.Call(Transfers.SelectByZeroFlag, store.Tags, Arg.Register(Reg.Flags));
                break;
        }
    }

    private unsafe Location[] InsertAnchors(Planned planned, CallSite before)
    {
        var locations = new Location[planned.Uses.Count];
        for (int i = 0; i < locations.Length; i++)
        {
            (Anchor? anchor, long distance, bool isNew) = planned.Uses[i];
            locations[i] = anchor is null
                ? new Location(ThreadTags.AnchorOffset(ThreadTags.Absolute), (nint)store.At((ulong)distance))
                : new Location(ThreadTags.AnchorOffset(anchor.Slot), (nint)(distance - anchor.Low) * store.CellSize);
            if (isNew)
            {
                Address address = planned.Flows.Accesses[i].Address;
                (Arg<ulong> start, long plus) = StaticFlows.IsExplicit(address, planned.Instruction.Decoded)
                    ? (planned.Instruction.ExplicitAddress, 0)
                    : (Arg.Register(RegOf(address.Base)), address.Displacement);
                before.Call(
                    store.AnchorRoutine, store.Tags, store.Shadow, ThreadTags.AnchorOffset(anchor!.Slot), start,
                    (nint)(plus + anchor.Low - anchor.First));
            }
        }

        return locations;
    }

    private static Reg RegOf(Register register) => Reg.Rax + (register.GetFullRegister() - Register.RAX);

    /// <param name="Instruction">The instruction.</param>
    /// <param name="Flows">What it does.</param>
    /// <param name="IsWatched">Whether the tool has calls of its own at it, which may read and change any tag.</param>
    /// <param name="IsCompiled">Whether its flows are known before it runs.</param>
    /// <param name="Uses">For each access, its anchor and distance; or no anchor, and its address.</param>
    private sealed record Planned(
        Instruction Instruction, Flows Flows, bool IsWatched, bool IsCompiled,
        List<(Anchor? Anchor, long Distance, bool IsNew)> Uses);
}
