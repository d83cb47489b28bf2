using System.Collections.Concurrent;
using Bodkin.Linux;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Storage;
using Iced.Intel;

namespace Bodkin.Taint.Running;

/// <summary>
/// String instructions with a REP prefix. The tags are moved in one go for as many elements as the count has gone down
/// by, once the instruction has ended or a signal has interrupted it.
/// </summary>
internal sealed unsafe class RepeatedStrings(TagStore store)
{
    private const ulong DirectionFlag = (ulong)CpuFlags.Direction;

    private readonly ConcurrentDictionary<ulong, Site> _sites = [];

    internal enum Operation
    {
        Move,
        Store,
        Load,
        Scan,
        Compare,
    }

    public void Insert(in X86Instruction instruction, CallSite before, CallSite after)
    {
        bool compares = instruction.RflagsModified != RflagsBits.None;
        Operation operation = (instruction.Op0Kind == OpKind.Register, compares) switch
        {
            (true, true) => Operation.Scan,
            (true, false) => Operation.Load,
            (false, true) => Operation.Compare,
            _ => instruction.Op1Kind == OpKind.Register ? Operation.Store : Operation.Move,
        };
        bool is32Bit = Is32Bit(instruction.Op0Kind) || Is32Bit(instruction.Op1Kind);
        _sites[instruction.IP] = new Site(
            operation, instruction.MemorySize.GetSize(),
            Address.In(is32Bit ? Register.ESI : Register.RSI, instruction.MemorySegment),
            is32Bit ? uint.MaxValue : ulong.MaxValue);
        before.Call(Begin, store.Tags, instruction.IP, Arg.Context);
        after.Call(End, store.Tags, Arg.Context);
    }

    /// <summary>If the instruction at an address is one of these, notes where it starts from.</summary>
    public void Begin(ref ThreadTags tags, ulong address, Context context)
    {
        var state = RunningThread.Of(ref tags);
        state.Repeat = !_sites.TryGetValue(address, out Site? site) ? null : new Progress(
            site, site.Source.Evaluate(state), context[Reg.Rdi] & site.Mask, context[Reg.Rcx] & site.Mask,
            (context[Reg.Flags] & DirectionFlag) != 0);
    }

    /// <summary>
    /// If a repeated instruction is under way, propagates the tags of the elements that it has done, given the count
    /// that is left.
    /// </summary>
    public void Finish(ref ThreadTags tags, ulong count)
    {
        var state = RunningThread.Of(ref tags);
        if (state.Repeat is not Progress repeat)
        {
            return;
        }

        state.Repeat = null;
        (Site site, ulong done) = (repeat.Site, repeat.Count - (count & repeat.Site.Mask));
        uint counted = UnionOf(ref tags, Register.RCX) is var own && site.Operation < Operation.Scan
            ? own
            : store.Union(ref tags, own, Compared(ref tags, repeat, done));
        if (done > 0 && site.Operation < Operation.Scan)
        {
            Transfer(ref tags, state.Thread, repeat, done);
        }

        Advance(ref tags, Register.RSI, counted, site.Operation is not (Operation.Store or Operation.Scan));
        Advance(ref tags, Register.RDI, counted, site.Operation != Operation.Load);
        Set(ref tags, Register.RCX, done == repeat.Count && site.Operation < Operation.Scan ? 0 : counted);
    }

    private static bool Is32Bit(OpKind kind) => kind is OpKind.MemorySegESI or OpKind.MemoryESEDI;

    private void End(ref ThreadTags tags, Context context) => Finish(ref tags, context[Reg.Rcx]);

    private void Transfer(ref ThreadTags tags, ProgramThread thread, Progress repeat, ulong done)
    {
        ulong size = (ulong)repeat.Site.Size;
        (Place source, Place target) = (repeat.Covered(repeat.Source, done), repeat.Covered(repeat.Target, done));
        var accumulator = Place.Of(thread, Cells.Of(Register.RAX).Low((int)size));
        uint address = store.FollowsAddresses ? UnionOf(ref tags, Register.RSI) : 0;
        if (repeat.Site.Operation == Operation.Load)
        {
            store.Clear(size == sizeof(uint) ? Place.Register(thread, Reg.Rax) : accumulator);
            store.Copy(accumulator, source.Slice(repeat.IsBackward ? 0 : source.Length - size, size));
            AddTag(ref tags, store.At(ref tags, Cells.Of(Register.RAX)), (int)size, address);
        }
        else if (repeat.Site.Operation == Operation.Store)
        {
            Fill(target, accumulator);
        }
        else
        {
            Move(target, source, size, repeat.IsBackward);
            for (ulong i = 0; i < target.Length && address != 0; i++)
            {
                AddTag(ref tags, store.At(target.Start + i), 1, address);
            }
        }
    }

    private void Fill(Place target, Place element)
    {
        if (store.IsClean(element))
        {
            store.Clear(target);
            return;
        }

        store.Copy(target.Slice(0, element.Length), element);
        for (ulong done = element.Length, length; done < target.Length; done += length)
        {
            length = Math.Min(done, target.Length - done);
            store.Copy(target.Slice(done, length), target.Slice(0, length));
        }
    }

    // If the target starts inside the source, the instruction reads what it has written, so the tags are copied in
    // steps of that distance.
    private void Move(Place target, Place source, ulong size, bool isBackward)
    {
        ulong ahead = isBackward ? source.Start - target.Start : target.Start - source.Start;
        ulong step = ahead == 0 || ahead >= target.Length ? target.Length : Math.Max(ahead / size, 1) * size;
        for (ulong done = 0, length; done < target.Length; done += length)
        {
            length = Math.Min(step, target.Length - done);
            ulong start = isBackward ? target.Length - done - length : done;
            store.Copy(target.Slice(start, length), source.Slice(start, length));
        }
    }

    private uint Compared(ref ThreadTags tags, Progress repeat, ulong done)
    {
        uint all = 0;
        (Place source, Place target) = (repeat.Covered(repeat.Source, done), repeat.Covered(repeat.Target, done));
        for (ulong i = 0; i < target.Length; i++)
        {
            byte* other = repeat.Site.Operation == Operation.Compare
                ? store.At(source.Start + i)
                : store.At(ref tags, Cells.Of(Register.RAX)[(int)(i % (ulong)repeat.Site.Size)]);
            all = store.Union(ref tags, all, store.Read(store.At(target.Start + i), 0));
            all = store.Union(ref tags, all, store.Read(other, 0));
        }

        return all;
    }

    private void Advance(ref ThreadTags tags, Register pointer, uint count, bool isUsed)
    {
        if (isUsed)
        {
            Set(ref tags, pointer, store.Union(ref tags, UnionOf(ref tags, pointer), count));
        }
    }

    private uint UnionOf(ref ThreadTags tags, Register register)
    {
        uint all = 0;
        byte* cells = store.At(ref tags, Cells.Of(register));
        for (int i = 0; i < Cells.PerWord; i++)
        {
            all = store.Read(cells, i) is not 0 and uint tag ? store.Union(ref tags, all, tag) : all;
        }

        return all;
    }

    private void Set(ref ThreadTags tags, Register register, uint tag)
    {
        byte* cells = store.At(ref tags, Cells.Of(register));
        for (int i = 0; i < Cells.PerWord; i++)
        {
            store.Write(cells, i, tag);
        }
    }

    private void AddTag(ref ThreadTags tags, byte* cells, int count, uint tag)
    {
        for (int i = 0; i < count; i++)
        {
            store.Write(cells, i, store.Union(ref tags, store.Read(cells, i), tag));
        }
    }

    /// <summary>A repeat that has begun, with the addresses and the count that it had then.</summary>
    internal readonly record struct Progress(Site Site, ulong Source, ulong Target, ulong Count, bool IsBackward)
    {
        public Place Covered(ulong start, ulong elements) => Place.Memory(
            IsBackward ? start - ((elements - 1) * (ulong)Site.Size) : start, elements * (ulong)Site.Size);
    }

    internal sealed record Site(Operation Operation, int Size, Address Source, ulong Mask);
}
