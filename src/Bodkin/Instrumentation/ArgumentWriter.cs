using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Machine;
using Bodkin.Rewriting;
using Iced.Intel;

namespace Bodkin.Instrumentation;

/// <summary>A point in the trace being written: the instruction, and which side of it.</summary>
internal readonly record struct InsertionPoint(int Index, CallPoint Point);

/// <summary>Gets a call's arguments ready: folds what is known, and reserves registers for the rest.</summary>
internal sealed class ArgumentWriter(DecodedCode trace, TraceOutput output)
{
    private readonly RegisterAllocator _registers = output.Registers;
    private readonly CallArgument[] _simple = new CallArgument[CallState.MaxArguments];

    public ValueWriter Values { get; } = new(trace, output);

    public Counters Counters { get; } = new(output);

    private Emitter Out => output.Code;

    /// <summary>
    /// Reduces arguments to constants, per-thread addresses and per-thread words, which any tier can take. What is only
    /// known at run time is stored in a word of <see cref="CallState.Arguments"/>. The span is good until the next
    /// call.
    /// </summary>
    public ReadOnlySpan<CallArgument> Simplify(ReadOnlySpan<CallArgument> arguments, InsertionPoint at)
    {
        Counters.WriteFolds(arguments);
        RegisterSet needed = FindNeeded(arguments, at) ?? Prepare(arguments, at);
        Span<CallArgument> simple = Fold(arguments, at);
        bool needsScratch = false;
        foreach (CallArgument argument in simple)
        {
            needsScratch |= !IsSimple(argument) && !argument.IsWholeRegister;
        }

        _registers.Restore(needed);
        Scratch scratch = needsScratch ? ReserveScratch(arguments, at, needed, Register.None) : default;
        for (int i = 0; i < simple.Length; i++)
        {
            if (!IsSimple(simple[i]))
            {
                Out.Store(Slot.Argument(i), Values.Compute(simple[i], at, scratch));
                bool isReference = simple[i].Kind == ArgumentKind.RegisterReference;
                simple[i] = Word(isReference ? ArgumentKind.ThreadData : ArgumentKind.ThreadValue, Slot.Argument(i));
            }
        }

        return simple;
    }

    /// <summary>
    /// The guest registers that some arguments are computed from. Null if computing them takes more than one scratch
    /// register, or the guest's flags; they then need <see cref="Prepare"/>.
    /// </summary>
    public RegisterSet? FindNeeded(ReadOnlySpan<CallArgument> arguments, InsertionPoint at) =>
        Survey(arguments, at) is { IsPlain: true, Needed: var needed } ? needed : null;

    /// <summary>Restores all registers, and returns those that cannot be scratch.</summary>
    public RegisterSet Prepare(ReadOnlySpan<CallArgument> arguments, InsertionPoint at)
    {
        _registers.RestoreAll();
        return Survey(arguments, at).Needed + Register.RAX + Register.RCX + Register.RDX;
    }

    /// <summary>Folds each argument. The span is good until the next call.</summary>
    public Span<CallArgument> Fold(ReadOnlySpan<CallArgument> arguments, InsertionPoint at)
    {
        for (int i = 0; i < arguments.Length; i++)
        {
            _simple[i] = Fold(arguments[i], at);
        }

        return _simple.AsSpan(0, arguments.Length);
    }

    /// <summary>Works out an argument that needs no other register.</summary>
    public void ComputeInto(Register into, in CallArgument argument, InsertionPoint at)
    {
        if (ReadsGuestMemory(argument))
        {
            ExpectFault(at);
        }

        Register holder = Values.Compute(argument, at, new Scratch(into, Register.None));
        if (holder != into)
        {
            Out.Emit(X86Instruction.Create(Code.Mov_r64_rm64, into, holder));
        }
    }

    /// <summary>The PC map's kind for code that computes arguments.</summary>
    public static CodeKind FaultKindAt(InsertionPoint at) =>
        at.Point == CallPoint.Before ? CodeKind.ReadsArgument : CodeKind.Rewritten;

    /// <summary>Gives the guest the registers that a routine has taken by reference.</summary>
    public void WriteBack(ReadOnlySpan<CallArgument> arguments)
    {
        for (int i = 0; i < arguments.Length; i++)
        {
            if (arguments[i].Kind == ArgumentKind.RegisterReference)
            {
                Out.Load((Register)arguments[i].Value, Slot.Argument(i));
                _registers.NoteWritten(RegisterSet.Of((Register)arguments[i].Value));
            }
        }
    }

    /// <summary>Reserves scratch registers that no argument needs, and one that the caller has chosen.</summary>
    public Scratch ReserveScratch(
        ReadOnlySpan<CallArgument> arguments, InsertionPoint at, RegisterSet needed, Register other)
    {
        Register value = _registers.Choose(needed + other);
        Register helper = Survey(arguments, at).IsPlain ? Register.None : _registers.Choose(needed + other + value);
        _registers.Reserve(RegisterSet.Of(value) + helper + other, flags: false, needed);
        ExpectFault(at);
        return new Scratch(value, helper);
    }

    /// <summary>Folds an argument whose value is known now, or is already in the thread's context.</summary>
    public CallArgument Fold(in CallArgument argument, InsertionPoint at)
    {
        ref DecodedInstruction decoded = ref trace[at.Index];
        bool isConditional = decoded.Rule is Rule.ConditionalJump or Rule.OneWayJump;
        return argument.Kind switch
        {
            ArgumentKind.MemoryAddress or ArgumentKind.ExplicitAddress => FoldAddress(argument, at),
            ArgumentKind.BranchTarget when at.Point != CallPoint.TakenBranch
                && decoded.Instruction is { OpCount: > 0, Op0Kind: OpKind.Register } =>
                InRegister(decoded.Instruction.Op0Register),
            ArgumentKind.InstructionPointer => CallArgument.Constant(decoded.Instruction.IP),
            ArgumentKind.MemoryAccesses => CallArgument.Constant(argument.Value),
            ArgumentKind.SavedRegister => argument with { Kind = ArgumentKind.ThreadData },
            ArgumentKind.Context => Word(ArgumentKind.ThreadValue, Slot.Self),
            ArgumentKind.IsFirstIteration when at.Point == CallPoint.Iteration =>
                Word(ArgumentKind.ThreadValue, Slot.IsFirstIteration),
            ArgumentKind.IsFirstIteration => argument with { Kind = ArgumentKind.IsExecuting },
            ArgumentKind.BranchTarget when decoded.IsDirect =>
                CallArgument.Constant(decoded.Instruction.NearBranchTarget),
            ArgumentKind.BranchTarget when at.Point == CallPoint.TakenBranch =>
                Word(ArgumentKind.ThreadValue, Slot.BranchTarget),
            ArgumentKind.BranchTaken when at.Point is CallPoint.After or CallPoint.TakenBranch =>
                CallArgument.Constant(at.Point == CallPoint.TakenBranch ? 1UL : 0),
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
    private void ExpectFault(InsertionPoint at)
    {
        _registers.RestoreVectors();
        output.MapAs(FaultKindAt(at));
    }

    private (RegisterSet Needed, bool IsPlain) Survey(ReadOnlySpan<CallArgument> arguments, InsertionPoint at)
    {
        (RegisterSet needed, bool isPlain) = (default, true);
        foreach (CallArgument given in arguments)
        {
            CallArgument argument = Fold(given, at);
            if (argument.Kind is ArgumentKind.Register or ArgumentKind.RegisterReference)
            {
                needed += (Register)argument.Value;
            }
            else if (argument.Kind is ArgumentKind.MemoryAddress or ArgumentKind.ExplicitAddress
                or ArgumentKind.BranchTarget or ArgumentKind.MemoryValue)
            {
                UsedMemory address = Values.AddressOf(argument, at);
                needed = needed + address.Base + address.Index + trace[at.Index].Instruction.BitOffset();
                isPlain &= IsPlain(address, at);
            }

            isPlain &= argument.Kind is not (ArgumentKind.RegisterReference or ArgumentKind.Flags
                or ArgumentKind.TimeStamp or ArgumentKind.BranchTaken or ArgumentKind.IsExecuting);
        }

        return (needed - Register.RSP, isPlain);
    }

    private bool IsPlain(in UsedMemory address, InsertionPoint at) =>
        address.Segment is not (Register.FS or Register.GS)
        && trace[at.Index].Instruction.BitOffset() == Register.None;

    private CallArgument FoldAddress(in CallArgument given, InsertionPoint at) => Values.AddressOf(given, at) switch
    {
        var address when !IsPlain(address, at) || address.AddressSize != CodeSize.Code64 => given,
        { Base: Register.None, Index: Register.None } address => CallArgument.Constant(address.Displacement),
        { Index: Register.None, Displacement: 0 } address => InRegister(address.Base),
        _ => given,
    };
}
