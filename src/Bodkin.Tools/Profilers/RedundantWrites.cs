using System.Numerics;
using Bodkin.Contexts;
using Bodkin.Profiles;
using Iced.Intel;

namespace Bodkin.Tools.Profilers;

/// <summary>
/// <c>redspy</c>: finds the stores after which memory holds what it held before. The shadow of a byte holds the context
/// that last wrote it.
/// </summary>
internal sealed class RedundantWrites
{
    private readonly CallingContexts _contexts;
    private readonly ShadowMemory<uint> _writers;
    private readonly Tallies _exact;
    private readonly Tallies _approximate;
    private readonly Delegate[] _inlineStores = [Store<byte>, Store<ushort>, Store<uint>, Store<ulong>];

    private RedundantWrites(Profiler profiler)
    {
        Tool tool = profiler.Tool;
        (_contexts, _writers) = (profiler.Contexts, tool.ShadowMemory<uint>());
        (_exact, _approximate) = (new Tallies(tool), new Tallies(tool));
        var watch = new AccessWatch(_contexts, Instrument, Remember);
        profiler.OnInstruction((instruction, slot) =>
        {
            watch.Instrument(instruction, slot);
            if (AccessWatch.IsIrregular(instruction))
            {
                instruction.After.Call(CompareAll);
            }
        });
        WatchSystemCalls(profiler);
        OldValues.KeepAcrossSignals(tool);
        profiler.Sampling.Resuming += _writers.Clear;
        profiler.Report(builder => tool.Summary = Report(builder));
    }

    public static void SetUp(Tool tool) => _ = new RedundantWrites(new Profiler(
        tool, instruction => instruction is { WritesMemory: true, IsControlFlow: false, HasFallThrough: true }));

    private static Findings NewFindings(string title) => new(title, "redundant bytes")
    {
        FirstRole = "Earlier write",
        SecondRole = "Redundant write",
        Heading = "======= (%f) %% ======",
        Rule = "---------------------Redundantly written by---------------------------",
    };

    private static void Remember(Access access)
    {
        if (access.IsWrite)
        {
            OldValues.Own.Add(access);
        }
    }

    private static void RememberStore(ref ThreadPath path, uint slot, ulong address, int size, int floatSize) =>
        OldValues.Own.Add(new Access(path.Handle(slot), address, size, size, IsWrite: true) { FloatSize = floatSize });

    // What a plain move or push is about to store.
    private static Argument? NewValue(in Iced.Intel.Instruction store)
    {
        int source = store.OpCount - 1;
        return store.Mnemonic is not (Mnemonic.Mov or Mnemonic.Push) ? null : store.GetOpKind(source) switch
        {
            OpKind.Memory => null,
            not OpKind.Register => store.GetImmediate(source),
            _ when store.GetOpRegister(source) is var register && register.IsGPR()
                && register is < Register.AH or > Register.BH =>
                Arg.Register(Reg.Rax + (register.GetFullRegister() - Register.RAX)),
            _ => (Argument?)null,
        };
    }

    /// <returns>Whether the slow path must do the work instead.</returns>
    [Unmanaged]
    private static unsafe bool Store<T>(
        ref Tally tally, ShadowMemory<uint> writers, uint handle, ulong address, ulong old, ulong value)
        where T : unmanaged, IBinaryInteger<T>
    {
        uint* cells = writers.At(address);
        if (T.CreateTruncating(old) == T.CreateTruncating(value)
            && (!HandleCells.AreSame(cells, sizeof(T)) || !tally.TryAdd(*cells, handle, sizeof(T))))
        {
            return true;
        }

        HandleCells.Fill(cells, sizeof(T), handle);
        tally.Whole += sizeof(T);
        return false;
    }

    // How much a call writes is only known after it.
    private void WatchSystemCalls(Profiler profiler)
    {
        var written = new AccessWatch(_contexts, Instrument, access =>
        {
            if (access.IsWrite)
            {
                Compare(access, OldValues.Own.Find(access));
            }
        });
        profiler.Tool.OnSystemCall(call =>
        {
            if (profiler.Sampling.IsOpen)
            {
                OldValues.Own.AddRoom(call);
            }
        });
        profiler.Tool.OnSystemCallReturn(call =>
        {
            if (profiler.Sampling.IsOpen)
            {
                written.Observe(call);
            }

            OldValues.Own.Clear();
        });
    }

    private void Instrument(Instruction instruction, MemoryOperand operand, uint slot)
    {
        int size = AccessWatch.SizeOf(operand), floatSize = FloatingPoint.SizeIn(instruction);
        if (NewValue(instruction.Decoded) is Argument value)
        {
            Arg<uint> handle = _contexts.HandleOf(instruction);
            Delegate store = _inlineStores[HandleCells.RoutineFor(size)];
            instruction.Before.If(store, _exact.PerThread, _writers, handle, operand.Address, operand.Value(), value)
                .Call(ChargeStore, _exact.PerThread, handle, operand.Address, size);
        }
        else if (operand.IsWritten)
        {
            instruction.Before.Call(RememberStore, _contexts.Path, slot, operand.Address, size, floatSize);
            instruction.After.Call(CompareAll);
        }
    }

    private void ChargeStore(ref Tally tally, uint handle, ulong address, int size)
    {
        Span<uint> writers = _writers.Of(address, size);
        tally.Whole += size;
        tally.Charge(writers, handle, includesNone: true);
        writers.Fill(handle);
    }

    private void CompareAll()
    {
        OldValues pending = OldValues.Own;
        foreach ((Access access, byte[] old) in pending.Stores)
        {
            Compare(access, old);
        }

        pending.Clear();
    }

    private void Compare(Access access, ReadOnlySpan<byte> old)
    {
        Span<byte> now = stackalloc byte[access.Length];
        Span<uint> writers = _writers.Of(access.Address, access.Length);
        ref Tally exact = ref _exact.Own;
        exact.Whole += access.Length;
        bool isKnown = ProgramMemory.Read(access.Address, now) == old.Length;
        for (int start = 0; isKnown && start < old.Length; start += access.ElementSize)
        {
            Range element = start..(start + access.ElementSize);
            if (old[element].SequenceEqual(now[element]))
            {
                exact.Charge(writers[element], access.Handle, includesNone: true);
            }
            else if (FloatingPoint.AreClose(old[element], now[element], access.FloatSize))
            {
                _approximate.Own.Charge(writers[element], access.Handle, includesNone: true);
            }
        }

        writers.Fill(access.Handle);
    }

    private string Report(ProfileBuilder builder)
    {
        const string Written = "written bytes";
        long written = _exact.Whole, exact = _exact.AddTo(builder, NewFindings("Redundant writes"));
        long approximate = _approximate.AddTo(builder, NewFindings("Floating-point writes within 1%"));
        IList<Total> totals = builder.Profile.Totals;
        totals.Add(new Total(Written, written) { Line = "TotalBytesWritten: %d" });
        totals.Add(new Total("redundant bytes", exact)
        {
            Whole = Written,
            Line = "RedundantBytesWritten: %d %.2f\n Total redundant bytes = %f %%",
        });
        totals.Add(new Total("approximately redundant bytes", approximate)
        {
            Whole = Written,
            Line = "ApproxRedundantBytesWritten: %d %.2f",
        });
        return $"{Charges.Share(exact, written)} of the bytes written are redundant";
    }
}
