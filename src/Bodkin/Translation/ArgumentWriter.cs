using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>A point in the trace being written: the instruction, and which side of it.</summary>
internal readonly record struct Place(int Index, CallPoint Point);

/// <summary>Gets a call's arguments ready: folds what is known, and borrows registers for the rest.</summary>
internal sealed class ArgumentWriter(DecodedCode trace, TraceOutput output, Lender lender, Counters counters)
{
    private readonly CallArgument[] _simple = new CallArgument[AnalysisMethod.MaxParameters];

    public ValueWriter Values { get; } = new(trace, output);

    private Emitter Out => output.Code;

    /// <summary>
    /// Reduces arguments to constants, per-thread addresses and per-thread words, which any tier can take. What is only
    /// known at run time is stored in a word of <see cref="CallState.Arguments"/>. The span is good until the next
    /// call.
    /// </summary>
    public ReadOnlySpan<CallArgument> Simplify(ReadOnlySpan<CallArgument> arguments, Place place)
    {
        FoldCounters(arguments);
        RegisterSet needed = FindNeeded(arguments, place) ?? Prepare(arguments, place);
        Span<CallArgument> simple = Fold(arguments, place);
        bool needsScratch = false;
        foreach (CallArgument argument in simple)
        {
            needsScratch |= !IsSimple(argument) && !argument.IsWholeRegister;
        }

        lender.Lend(default, needed);
        Scratch scratch = needsScratch ? Borrow(arguments, place, needed, Register.None) : default;
        for (int i = 0; i < simple.Length; i++)
        {
            if (arguments[i].Kind == ArgumentKind.Context)
            {
                StoreInstructionPointer(place);
            }

            if (!IsSimple(simple[i]))
            {
                Out.Store(Slot.Argument(i), Values.Compute(simple[i], place, scratch));
                bool isReference = simple[i].Kind == ArgumentKind.RegisterReference;
                simple[i] = Word(isReference ? ArgumentKind.ThreadData : ArgumentKind.ThreadValue, Slot.Argument(i));
            }
        }

        return simple;
    }

    /// <summary>Emits the folding of those arguments that are spread counters, and says if there were any.</summary>
    public bool FoldCounters(ReadOnlySpan<CallArgument> arguments)
    {
        bool isAny = counters.NeedFolding(arguments);
        if (isAny)
        {
            lender.GiveBack();
            counters.WriteFolds(Out, arguments);
        }

        return isAny;
    }

    /// <summary>
    /// The guest's registers that arguments are worked out from; or null if that takes more than one register to spare,
    /// or the guest's flags. They then need <see cref="Prepare"/>.
    /// </summary>
    public RegisterSet? FindNeeded(ReadOnlySpan<CallArgument> arguments, Place place) =>
        Survey(arguments, place) is { IsPlain: true, Needed: var needed } ? needed : null;

    /// <summary>Gives the guest all that it has lent, and returns the registers that cannot be scratch.</summary>
    public RegisterSet Prepare(ReadOnlySpan<CallArgument> arguments, Place place)
    {
        lender.GiveBack();
        return Survey(arguments, place).Needed + Register.RAX + Register.RCX + Register.RDX;
    }

    /// <summary>Folds each argument. The span is good until the next call.</summary>
    public Span<CallArgument> Fold(ReadOnlySpan<CallArgument> arguments, Place place)
    {
        for (int i = 0; i < arguments.Length; i++)
        {
            _simple[i] = Fold(arguments[i], place);
        }

        return _simple.AsSpan(0, arguments.Length);
    }

    /// <summary>Works out an argument that needs no other register.</summary>
    public void ComputeInto(Register into, in CallArgument argument, Place place)
    {
        if (ReadsGuestMemory(argument))
        {
            ExpectFault(place);
        }

        Register holder = Values.Compute(argument, place, new Scratch(into, Register.None));
        if (holder != into)
        {
            Out.Emit(X86Instruction.Create(Code.Mov_r64_rm64, into, holder));
        }
    }

    /// <summary>How to mark code that works out arguments.</summary>
    public static StretchKind FaultKindAt(Place place) =>
        place.Point == CallPoint.Before ? StretchKind.Peek : StretchKind.Rewritten;

    /// <summary>Gives the guest the registers that a routine has taken by reference.</summary>
    public void WriteBack(ReadOnlySpan<CallArgument> arguments)
    {
        for (int i = 0; i < arguments.Length; i++)
        {
            if (arguments[i].Kind == ArgumentKind.RegisterReference)
            {
                var register = (Register)arguments[i].Value;
                Out.Load(register, Slot.Argument(i));
                if (ScratchRegisters.General.Contains(register))
                {
                    Out.Store(Slot.Home(register), register);
                }
            }
        }
    }

    /// <summary>Borrows registers that no argument needs, and another that the caller has chosen.</summary>
    public Scratch Borrow(ReadOnlySpan<CallArgument> arguments, Place place, RegisterSet needed, Register other)
    {
        Register value = lender.Choose(needed + other);
        Register helper = Survey(arguments, place).IsPlain ? Register.None : lender.Choose(needed + other + value);
        lender.Lend(new Loan { Registers = RegisterSet.Of(value) + helper + other }, needed);
        ExpectFault(place);
        return new Scratch(value, helper);
    }

    /// <summary>Makes an argument simple, if its value is known by now or lies ready in the thread's context.</summary>
    public CallArgument Fold(in CallArgument argument, Place place)
    {
        ref DecodedInstruction decoded = ref trace[place.Index];
        bool isConditional = decoded.Rule is Rule.ConditionalJump or Rule.OneWayJump;
        return argument.Kind switch
        {
            ArgumentKind.MemoryAddress or ArgumentKind.ExplicitAddress => FoldAddress(argument, place),
            ArgumentKind.BranchTarget when place.Point != CallPoint.TakenBranch
                && decoded.Instruction is { OpCount: > 0, Op0Kind: OpKind.Register } =>
                InRegister(decoded.Instruction.Op0Register),
            ArgumentKind.InstructionPointer => CallArgument.Constant(decoded.Instruction.IP),
            ArgumentKind.MemoryAccesses => CallArgument.Constant(argument.Value),
            ArgumentKind.SavedRegister => argument with { Kind = ArgumentKind.ThreadData },
            ArgumentKind.Context => Word(ArgumentKind.ThreadValue, Slot.Self),
            ArgumentKind.IsFirstIteration when place.Point == CallPoint.Iteration =>
                Word(ArgumentKind.ThreadValue, Slot.IsFirstIteration),
            ArgumentKind.IsFirstIteration => argument with { Kind = ArgumentKind.IsExecuting },
            ArgumentKind.BranchTarget when decoded.IsDirect =>
                CallArgument.Constant(decoded.Instruction.NearBranchTarget),
            ArgumentKind.BranchTarget when place.Point == CallPoint.TakenBranch =>
                Word(ArgumentKind.ThreadValue, Slot.BranchTarget),
            ArgumentKind.BranchTaken when place.Point is CallPoint.After or CallPoint.TakenBranch =>
                CallArgument.Constant(place.Point == CallPoint.TakenBranch ? 1UL : 0),
            ArgumentKind.BranchTaken when !isConditional || decoded.Instruction.Mnemonic == Mnemonic.Xbegin =>
                CallArgument.Constant(!isConditional && (decoded.IsDirect || decoded.IsIndirect) ? 1UL : 0),
            _ => argument,
        };
    }

    private static CallArgument Word(ArgumentKind kind, Slot slot) => new(kind, (ulong)slot.Offset, typeof(nuint));

    private static CallArgument InRegister(Register register) =>
        new(ArgumentKind.Register, (ulong)register, typeof(ulong));

    private static bool ReadsGuestMemory(in CallArgument argument) =>
        argument.Kind is ArgumentKind.StackWord or ArgumentKind.BranchTarget or ArgumentKind.MemoryValue;

    private static bool IsSimple(in CallArgument argument) =>
        argument.Kind is ArgumentKind.Constant or ArgumentKind.ThreadData
        || (argument.Kind == ArgumentKind.ThreadValue && Integers.SizeOf(argument.Type) == sizeof(ulong));

    // Reading the guest's memory may fault, as the guest's own instruction would.
    private void ExpectFault(Place place)
    {
        lender.GiveBackVectors();
        output.Mark(FaultKindAt(place));
    }

    private (RegisterSet Needed, bool IsPlain) Survey(ReadOnlySpan<CallArgument> arguments, Place place)
    {
        (RegisterSet needed, bool isPlain) = (default, true);
        foreach (CallArgument given in arguments)
        {
            CallArgument argument = Fold(given, place);
            if (argument.Kind is ArgumentKind.Register or ArgumentKind.RegisterReference)
            {
                needed += (Register)argument.Value;
            }
            else if (argument.Kind is ArgumentKind.MemoryAddress or ArgumentKind.ExplicitAddress
                or ArgumentKind.BranchTarget or ArgumentKind.MemoryValue)
            {
                UsedMemory address = Values.AddressOf(argument, place);
                needed = needed + address.Base + address.Index + trace[place.Index].Instruction.BitOffset();
                isPlain &= IsPlain(address, place);
            }

            isPlain &= argument.Kind is not (ArgumentKind.RegisterReference or ArgumentKind.Flags
                or ArgumentKind.TimeStamp or ArgumentKind.BranchTaken or ArgumentKind.IsExecuting);
        }

        return (needed - Register.RSP, isPlain);
    }

    private bool IsPlain(in UsedMemory address, Place place) =>
        address.Segment is not (Register.FS or Register.GS)
        && trace[place.Index].Instruction.BitOffset() == Register.None;

    private CallArgument FoldAddress(in CallArgument argument, Place place) => Values.AddressOf(argument, place) switch
    {
        var address when !IsPlain(address, place) || address.AddressSize != CodeSize.Code64 => argument,
        { Base: Register.None, Index: Register.None } address => CallArgument.Constant(address.Displacement),
        { Index: Register.None, Displacement: 0 } address => InRegister(address.Base),
        _ => argument,
    };

    // A context's instruction pointer is that of the instruction which runs next.
    private void StoreInstructionPointer(Place place)
    {
        ref DecodedInstruction decoded = ref trace[place.Index];
        if (place.Point == CallPoint.TakenBranch && decoded.IsIndirect)
        {
            return;
        }

        Out.SetRip(place.Point switch
        {
            CallPoint.After => decoded.Instruction.NextIP,
            CallPoint.TakenBranch => decoded.Instruction.NearBranchTarget,
            _ => decoded.Instruction.IP,
        });
    }
}
