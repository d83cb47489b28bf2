using System.Numerics;
using Bodkin.Contexts;
using Bodkin.Profiles;
using Unread = Bodkin.ShadowMemory<byte>;
using Writers = Bodkin.ShadowMemory<uint>;

namespace Bodkin.Tools.Profilers;

/// <summary>
/// <c>deadspy</c>: finds the bytes that are written twice with no read between. One shadow holds the context that last
/// wrote each byte. Another, which is all that a read touches, holds whether it has gone unread since.
/// </summary>
internal sealed class DeadWrites
{
    private readonly CallingContexts _contexts;
    private readonly Writers _writers;
    private readonly Unread _unread;
    private readonly Tallies _dead;

    private readonly Delegate[] _reads =
        [Inline.Read<byte>, Inline.Read<ushort>, Inline.Read<uint>, Inline.Read<ulong>];
    private readonly Delegate[] _writes =
        [Inline.Write<byte>, Inline.Write<ushort>, Inline.Write<uint>, Inline.Write<ulong>];
    private readonly Delegate[] _updates =
        [Inline.Update<byte>, Inline.Update<ushort>, Inline.Update<uint>, Inline.Update<ulong>];
    private readonly Delegate _write;

    private DeadWrites(Profiler profiler)
    {
        Tool tool = profiler.Tool;
        (_writers, _unread) = (tool.ShadowMemory<uint>(), tool.ShadowMemory<byte>());
        (_contexts, _dead, _write) = (profiler.Contexts, new Tallies(tool), Write);
        new AccessWatch(_contexts, Instrument, Observe).Subscribe(profiler);
        tool.Unnarrowed(() => WatchHiddenCode(profiler));

        // The kernel reads what a handler has put in the signal's frame.
        tool.OnSignalReturn(signal => _unread.Clear(signal.FrameAddress, (ulong)signal.FrameSize));
        profiler.Sampling.Resuming += _unread.Clear;
        tool.OnForkedChild(_unread.Clear);
        profiler.Report(builder => tool.Summary = Report(builder));
    }

    public static void SetUp(Tool tool) => _ = new DeadWrites(new Profiler(tool, InstructionFilters.MemoryAccesses));

    // Code that the options hide has no findings, but a write is not dead if that code reads it.
    private void WatchHiddenCode(Profiler profiler)
    {
        var hidden = new AccessWatch(
            _contexts,
            (instruction, operand, _) => InstrumentRead(instruction, operand),
            access => Read(access.Address, access.Length));
        profiler.Tool.OnTrace(trace =>
        {
            if (profiler.Sampling.Measures(trace) && !profiler.Tool.IsShown(trace.Address))
            {
                foreach (Instruction instruction in trace.Instructions.Where(InstructionFilters.MemoryAccesses))
                {
                    hidden.Instrument(instruction, _contexts.SlotOf(instruction));
                }
            }
        });
        profiler.Tool.OnSystemCallReturn(call =>
        {
            if (!profiler.Tool.IsShown(call.Address))
            {
                hidden.Observe(call);
            }
        });
    }

    private void Instrument(Instruction instruction, MemoryOperand operand, uint slot)
    {
        int size = AccessWatch.SizeOf(operand), routine = HandleCells.RoutineFor(size);
        if (operand is { IsRead: true, IsWritten: true } && HandleCells.IsWord(size))
        {
            instruction.Before.Call(
                _updates[routine], _contexts.Path, _dead.PerThread, _writers, _unread, slot, operand.Address);
            return;
        }

        if (operand.IsRead)
        {
            InstrumentRead(instruction, operand);
        }

        int step = HandleCells.IsInline(size) ? Math.Min(size, HandleCells.Word) : size;
        for (int offset = 0; operand.IsWritten && offset < size; offset += step)
        {
            ulong part = ((ulong)offset << 32) | slot;
            CallSite site = !HandleCells.IsInline(size) ? instruction.Before : instruction.Before.If(
                _writes[routine], _contexts.Path, _dead.PerThread, _writers, _unread, part, operand.Address);
            site.Call(_write, _contexts.Path, _dead.PerThread, slot, operand.Address, offset, step);
        }
    }

    private void InstrumentRead(Instruction instruction, MemoryOperand operand)
    {
        int size = AccessWatch.SizeOf(operand);
        if (!HandleCells.IsInline(size))
        {
            instruction.Predicated.Call(Read, operand.Address, size);
            return;
        }

        for (int offset = 0; offset < size; offset += HandleCells.Word)
        {
            instruction.Predicated.Call(_reads[HandleCells.RoutineFor(size)], _unread, operand.Address, offset);
        }
    }

    private void Read(ulong address, int size) => _unread.Of(address, size).Clear();

    private void Write(ref ThreadPath path, ref Tally dead, uint slot, ulong address, int offset, int size) =>
        Overwrite(ref dead, path.Handle(slot), address + (ulong)offset, size);

    private void Observe(Access access)
    {
        if (access.IsWrite)
        {
            Overwrite(ref _dead.Own, access.Handle, access.Address, access.Length);
        }
        else
        {
            Read(access.Address, access.Length);
        }
    }

    private void Overwrite(ref Tally dead, uint writer, ulong address, int length)
    {
        Span<uint> writers = _writers.Of(address, length);
        Span<byte> unread = _unread.Of(address, length);
        for (int start = 0, run; unread[start..].IndexOfAnyExcept((byte)0) is >= 0 and int skipped; start += run)
        {
            start += skipped;
            run = unread[start..].IndexOf((byte)0) is > 0 and int end ? end : length - start;
            dead.Charge(writers.Slice(start, run), writer);
        }

        writers.Fill(writer);
        unread.Fill(byte.MaxValue);
        dead.Whole += length;
    }

    private string Report(ProfileBuilder builder)
    {
        long written = _dead.Whole, dead = _dead.AddTo(builder, new Findings("Dead writes", "dead bytes")
        {
            FirstRole = "Dead write",
            SecondRole = "Killing write",
            BlamesFirst = true,
            Heading = "%d = %e",
            Rule = "***********************",
        });
        builder.Profile.Totals.Add(new Total("written bytes", written) { Line = "#deads\nGrandTotalWrites = %d" });
        builder.Profile.Totals.Add(
            new Total("dead bytes", dead) { Whole = "written bytes", Line = "GrandTotalDead = %d = %e%%" });
        return $"{Charges.Share(dead, written)} of the bytes written are dead";
    }
}

/// <summary>The common cases, for operands of the size of <c>T</c>.</summary>
[Unmanaged]
file static unsafe class Inline
{
    public static void Read<T>(Unread unread, ulong address, int offset)
        where T : unmanaged => *(T*)(unread.At(address) + offset) = default;

    /// <summary>For an operand that is read and then written, so that no earlier write is dead.</summary>
    public static void Update<T>(
        ref ThreadPath path, ref Tally dead, Writers writers, Unread unread, uint slot, ulong address)
        where T : unmanaged, IBinaryInteger<T>
    {
        *(T*)unread.At(address) = T.AllBitsSet;
        HandleCells.Fill(writers.At(address), sizeof(T), path.Handle(slot));
        dead.Whole += sizeof(T);
    }

    /// <summary>
    /// For a write. The low half of <c>part</c> is the slot, and the high half an offset in the operand.
    /// </summary>
    /// <returns>Whether the slow path must do the work instead.</returns>
    public static bool Write<T>(
        ref ThreadPath path, ref Tally dead, Writers writers, Unread unread, ulong part, ulong address)
        where T : unmanaged, IBinaryInteger<T>
    {
        address += part >> 32;
        var isUnread = (T*)unread.At(address);
        uint* cells = writers.At(address);
        uint writer = path.Handle((uint)part);
        if (*isUnread != T.Zero && (*isUnread != T.AllBitsSet
            || !HandleCells.AreSame(cells, sizeof(T)) || !dead.TryAdd(*cells, writer, sizeof(T))))
        {
            return true;
        }

        *isUnread = T.AllBitsSet;
        HandleCells.Fill(cells, sizeof(T), writer);
        dead.Whole += sizeof(T);
        return false;
    }
}
