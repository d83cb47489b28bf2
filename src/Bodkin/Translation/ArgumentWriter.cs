using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>A point in the trace being written: the instruction, and which side of it.</summary>
internal readonly record struct Place(int Index, CallPoint Point);

/// <summary>Emits the code that works out arguments. None of it changes the flags.</summary>
internal sealed class ArgumentWriter(DecodedCode trace, TraceOutput output, Lender lender, Counters counters)
{
    private static readonly Snippet s_readTimeStamp = new(a =>
    {
        a.rdtsc();
        a.mov(Slot.Temporary.Dword, eax);
        a.mov(Slot.Temporary.High.Dword, edx);
    });

    // The trap flag may be the engine's.
    private static readonly Snippet s_readFlags = new(a =>
    {
        a.pushfq();
        a.push(__qword_ptr[rsp]);
        a.and(__qword_ptr[rsp], ~(int)CpuFlags.Trap);
        a.pop(Slot.Temporary.Qword);
        a.popfq();
    });

    private readonly CallArgument[] _simple = new CallArgument[AnalysisMethod.MaxParameters];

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
            needsScratch |= !IsSimple(argument) && !IsWholeRegister(argument);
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
                Out.Store(Slot.Argument(i), Compute(simple[i], place, scratch));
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

        Register holder = Compute(argument, place, new Scratch(into, Register.None));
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
                Out.Load((Register)arguments[i].Value, Slot.Argument(i));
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

    /// <summary>
    /// Returns the register that then holds an argument's value: the first scratch one, or a guest's own.
    /// </summary>
    public Register Compute(in CallArgument argument, Place place, in Scratch scratch)
    {
        Register into = scratch.Value;
        ref X86Instruction instruction = ref trace[place.Index].Instruction;
        switch (argument.Kind)
        {
            case var _ when IsWholeRegister(argument):
                return (Register)argument.Value;
            case ArgumentKind.Register:
                Out.Emit(X86Instruction.Create(Code.Mov_r32_rm32, into.GetFullRegister32(), (Register)argument.Value));
                break;
            case ArgumentKind.ThreadValue:
                var slot = new Slot((int)argument.Value);
                LoadExtended(into, slot.Operand, Integers.SizeOf(argument.Type), Integers.IsSigned(argument.Type));
                break;
            case ArgumentKind.StackWord or ArgumentKind.StackReference:
                Code code = argument.Kind == ArgumentKind.StackWord ? Code.Mov_r64_rm64 : Code.Lea_r64_m;
                Out.Emit(X86Instruction.Create(code, into, new X86Operand(Register.RSP, (long)argument.Value)));
                break;
            case ArgumentKind.Flags:
                Out.Emit(Snippets.ToEngineStack);
                Out.Emit(s_readFlags);
                Out.Emit(Snippets.ToGuestStack);
                Out.Load(into, Slot.Temporary);
                break;
            case ArgumentKind.TimeStamp:
                var saved = new SavedState(RegisterSet.Of(Register.RAX) + Register.RDX, savesFlags: false);
                saved.Save(Out);
                Out.Emit(s_readTimeStamp);
                saved.Restore(Out);
                Out.Load(into, Slot.Temporary);
                break;
            case ArgumentKind.BranchTarget:
                ComputeAddress(AddressOf(argument, place), scratch);
                Out.Emit(X86Instruction.Create(Code.Mov_r64_rm64, into, new X86Operand(into)));
                break;
            case ArgumentKind.MemoryAddress or ArgumentKind.ExplicitAddress or ArgumentKind.MemoryValue:
                ComputeAddress(AddressOf(argument, place), scratch);
                if (argument.Kind != ArgumentKind.ExplicitAddress && instruction.BitOffset() != Register.None)
                {
                    AddBitOffset(instruction.BitOffset(), scratch);
                }

                if (argument.Kind == ArgumentKind.MemoryValue)
                {
                    OperandPart part = OperandPart.Unpack(argument.Value);
                    LoadExtended(into, new X86Operand(into, part.Offset), part.Size, isSigned: false);
                }

                break;
            default:
                ComputeCondition(into, argument.Kind, place);
                break;
        }

        return into;
    }

    private static CallArgument Word(ArgumentKind kind, Slot slot) => new(kind, (ulong)slot.Offset, typeof(nuint));

    private static CallArgument InRegister(Register register) =>
        new(ArgumentKind.Register, (ulong)register, typeof(ulong));

    private static bool ReadsGuestMemory(in CallArgument argument) =>
        argument.Kind is ArgumentKind.StackWord or ArgumentKind.BranchTarget or ArgumentKind.MemoryValue;

    private static bool IsSimple(in CallArgument argument) =>
        argument.Kind is ArgumentKind.Constant or ArgumentKind.ThreadData
        || (argument.Kind == ArgumentKind.ThreadValue && Integers.SizeOf(argument.Type) == sizeof(ulong));

    private static bool IsWholeRegister(in CallArgument argument) =>
        argument.Kind is ArgumentKind.Register or ArgumentKind.RegisterReference
            && ((Register)argument.Value).IsGPR64();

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
                UsedMemory address = AddressOf(argument, place);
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

    private CallArgument FoldAddress(in CallArgument argument, Place place) => AddressOf(argument, place) switch
    {
        var address when !IsPlain(address, place) || address.AddressSize != CodeSize.Code64 => argument,
        { Base: Register.None, Index: Register.None } address => CallArgument.Constant(address.Displacement),
        { Index: Register.None, Displacement: 0 } address => InRegister(address.Base),
        _ => argument,
    };

    private UsedMemory AddressOf(in CallArgument argument, Place place)
    {
        ref X86Instruction i = ref trace[place.Index].Instruction;
        if (argument.Kind == ArgumentKind.ExplicitAddress)
        {
            return new UsedMemory(
                i.Mnemonic == Mnemonic.Lea ? Register.DS : i.MemorySegment,
                i.IsIPRelativeMemoryOperand ? Register.None : i.MemoryBase,
                i.MemoryIndex,
                i.MemoryIndexScale,
                i.MemoryDisplacement64,
                default,
                default,
                i.HasNarrowAddress() ? CodeSize.Code32 : CodeSize.Code64,
                0);
        }

        // A branch reads its target before it writes anything.
        ReadOnlySpan<UsedMemory> operands = trace.MemoryOf(place.Index);
        return operands.IsEmpty ? default : operands[argument.Kind switch
        {
            ArgumentKind.MemoryAddress => (int)argument.Value,
            ArgumentKind.MemoryValue => OperandPart.Unpack(argument.Value).Operand,
            _ => 0,
        }];
    }

    private void ComputeAddress(in UsedMemory address, in Scratch scratch)
    {
        (Register into, Register index) = (scratch.Value, address.Index);
        bool isNarrow = address.AddressSize == CodeSize.Code32;
        if (index == Register.AL)
        {
            Out.Emit(X86Instruction.Create(Code.Movzx_r32_rm8, into.GetFullRegister32(), index));
            index = isNarrow ? into.GetFullRegister32() : into;
        }

        if (address.Base == Register.None && index == Register.None)
        {
            Out.Set(into, isNarrow ? (uint)address.Displacement : address.Displacement);
        }
        else
        {
            // The low half of a sum does not depend on the high halves of its terms.
            X86Instruction lea = X86Instruction.Create(
                isNarrow ? Code.Lea_r32_m : Code.Lea_r64_m,
                isNarrow ? into.GetFullRegister32() : into,
                default(X86Operand));
            lea.SetAddress(
                address.Base.GetFullRegister(), index.GetFullRegister(), address.Scale, (int)address.Displacement);
            Out.Emit(lea);
        }

        if (address.Segment is Register.FS or Register.GS)
        {
            Out.Load(scratch.Helper, address.Segment == Register.FS ? Slot.FsBase : Slot.GsBase);
            Out.Emit(X86Instruction.Create(Code.Lea_r64_m, into, new X86Operand(into, scratch.Helper)));
        }
    }

    // The offset is signed, and counts bits.
    private void AddBitOffset(Register bits, in Scratch scratch)
    {
        int size = bits.GetSize();
        Code extend = size switch
        {
            sizeof(short) => Code.Movsx_r64_rm16,
            sizeof(int) => Code.Movsxd_r64_rm32,
            _ => Code.Mov_r64_rm64,
        };
        var flags = new SavedState(default, savesFlags: true);
        Out.Emit(X86Instruction.Create(extend, scratch.Helper, bits));
        flags.Save(Out);
        Out.Emit(X86Instruction.Create(Code.Sar_rm64_imm8, scratch.Helper, int.Log2(8 * size)));
        flags.Restore(Out);
        var sum = new X86Operand(scratch.Value, scratch.Helper, size);
        Out.Emit(X86Instruction.Create(Code.Lea_r64_m, scratch.Value, sum));
    }

    //   mov  reg, 1
    //   jcc  done      ; the instruction's own condition
    //   mov  reg, 0
    // done:
    private void ComputeCondition(Register into, ArgumentKind kind, Place place)
    {
        ref DecodedInstruction decoded = ref trace[place.Index];
        ref X86Instruction instruction = ref decoded.Instruction;
        ConditionCode condition = kind == ArgumentKind.BranchTaken
            ? instruction.ConditionCode
            : instruction.MoveCondition();
        if (kind == ArgumentKind.BranchTaken && decoded.Rule == Rule.OneWayJump)
        {
            Out.Spill(Register.RCX);
            Out.Set(into, 1);
            ulong taken = output.SkipShort(trace.BytesOf(instruction));
            Out.Set(into, 0);
            output.LandShort(taken);
            Out.Reload(Register.RCX);
        }
        else if (instruction.IsRepeated() && place.Point != CallPoint.Iteration)
        {
            Out.Set(into, 0);
            ulong empty = output.SkipShort(Snippets.JumpIfNoCount(instruction).Bytes);
            Out.Set(into, 1);
            output.LandShort(empty);
        }
        else
        {
            Out.Set(into, 1);
            if (condition != ConditionCode.None)
            {
                ulong met = output.Skip(Branches.Conditional(condition));
                Out.Set(into, 0);
                output.Land(met);
            }
        }
    }

    private void LoadExtended(Register into, X86Operand source, int size, bool isSigned)
    {
        (Code code, Register target) = (size, isSigned) switch
        {
            (sizeof(byte), _) => (isSigned ? Code.Movsx_r64_rm8 : Code.Movzx_r64_rm8, into),
            (sizeof(short), _) => (isSigned ? Code.Movsx_r64_rm16 : Code.Movzx_r64_rm16, into),
            (sizeof(int), true) => (Code.Movsxd_r64_rm32, into),
            (sizeof(int), false) => (Code.Mov_r32_rm32, into.GetFullRegister32()),
            _ => (Code.Mov_r64_rm64, into),
        };
        Out.Emit(X86Instruction.Create(code, target, source));
    }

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

    /// <summary>Registers that are free for now: for a value, and for a part of an address.</summary>
    public readonly record struct Scratch(Register Value, Register Helper);
}
