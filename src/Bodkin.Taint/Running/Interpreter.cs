using System.Numerics;
using System.Runtime.InteropServices;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Storage;
using Iced.Intel;

namespace Bodkin.Taint.Running;

/// <summary>
/// Runs the rules that need values. The flows are derived before the instruction and applied after it, so that a
/// fault leaves the tags as they were.
/// </summary>
internal sealed unsafe class Interpreter(TagStore store)
{
    private readonly Dictionary<X86Instruction, nint> _sites = [];
    private readonly InstructionInfoFactory _facts = new();

    public void Insert(in X86Instruction instruction, CallSite before, CallSite after)
    {
        if (!_sites.TryGetValue(instruction, out nint site))
        {
            site = _sites[instruction] = GCHandle<Site>.ToIntPtr(new(new Site(instruction, Footprint(instruction))));
        }

        before.Call(Derive, store.Tags, site, Arg.Context);
        after.If(HasDueFlows, store.Tags).Call(Apply, store.Tags);
    }

    [Unmanaged]
    private static bool HasDueFlows(ref ThreadTags tags) => tags.HasDueFlows;

    // Asking for the context is what makes the registers readable.
    private void Derive(ref ThreadTags tags, nint handle, Context _)
    {
        (Site site, RunningThread state) = (GCHandle<Site>.FromIntPtr(handle).Target, RunningThread.Of(ref tags));
        tags.HasDueFlows = !IsClean(ref tags, site.Footprint, state);
        if (tags.HasDueFlows)
        {
            state.DueFlows = site.FlowsFor(state);
            state.Addresses.Clear();
            foreach (Access access in state.DueFlows.Accesses)
            {
                state.Addresses.Add(access.Address.Evaluate(state));
            }
        }
    }

    private void Apply(ref ThreadTags tags)
    {
        var state = RunningThread.Of(ref tags);
        List<Assignment> assignments = state.DueFlows.Assignments;
        CollectionsMarshal.SetCount(state.Results, assignments.Count * Cells.PerWord);
        Span<uint> results = CollectionsMarshal.AsSpan(state.Results);
        if (assignments.Find(assignment => assignment.Target == Cells.SumWord) is { } sum)
        {
            Evaluate(ref tags, state, sum, results);
            Commit(ref tags, state, sum, results);
        }

        for (int i = 0; i < assignments.Count; i++)
        {
            Evaluate(ref tags, state, assignments[i], results[(i * Cells.PerWord)..]);
        }

        for (int i = 0; i < assignments.Count; i++)
        {
            Commit(ref tags, state, assignments[i], results[(i * Cells.PerWord)..]);
        }
    }

    private void Evaluate(ref ThreadTags tags, RunningThread state, Assignment assignment, Span<uint> result)
    {
        result[..Cells.PerWord].Clear();
        foreach (Term term in assignment.Terms)
        {
            byte* source = Find(ref tags, state, term.Source);
            for (ulong bits = term.Matrix; bits != 0; bits &= bits - 1)
            {
                (int row, int column) = Math.DivRem(BitOperations.TrailingZeroCount(bits), Cells.PerWord);
                uint tag = store.Read(source, column);
                result[row] = result[row] == 0 ? tag : store.Union(ref tags, result[row], tag);
            }
        }
    }

    private void Commit(ref ThreadTags tags, RunningThread state, Assignment assignment, Span<uint> result)
    {
        byte* target = Find(ref tags, state, assignment.Target);
        for (int i = 0; i < Cells.PerWord; i++)
        {
            if ((assignment.Written >> i & 1) != 0)
            {
                store.Write(target, i, result[i]);
            }
        }
    }

    private byte* Find(ref ThreadTags tags, RunningThread state, int word)
    {
        if (word < Cells.MemoryWords)
        {
            return store.At(ref tags, Cells.Word(word, Cells.PerWord));
        }

        int index = state.DueFlows.AccessOf(word);
        return store.At(state.Addresses[index] + (ulong)state.DueFlows.Accesses[index].OffsetOf(word));
    }

    private bool IsClean(ref ThreadTags tags, (Address? Address, Cells Cells)[] footprint, RunningThread state)
    {
        foreach ((Address? address, Cells cells) in footprint)
        {
            byte* start = address is Address memory ? store.At(memory.Evaluate(state)) : store.At(ref tags, cells);
            if (new Span<byte>(start, cells.Length * store.CellSize).ContainsAnyExcept((byte)0))
            {
                return false;
            }
        }

        return footprint.Length > 0;
    }

    // Everything that a vector instruction touches, as Iced lists it. It is empty for a gather or scatter, whose
    // addresses Iced cannot list.
    private (Address?, Cells)[] Footprint(in X86Instruction instruction)
    {
        if (instruction.IsVsib
            || !(instruction.Op0Register.IsVectorRegister() || instruction.Op1Register.IsVectorRegister()))
        {
            return [];
        }

        ref readonly InstructionInfo info = ref _facts.GetInfo(instruction);
        return
        [
            .. info.GetUsedRegisters().Select(used => ((Address?)null, Cells.Of(used.Register))),
            .. info.GetUsedMemory()
                .Select(used => ((Address?)Address.Of(used), new Cells(0, used.MemorySize.GetSize()))),
        ];
    }
}
