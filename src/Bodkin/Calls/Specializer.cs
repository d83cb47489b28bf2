using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// Fits an inline body to one call's arguments. Constants and per-thread addresses are folded into the instructions
/// that use them, and only get a register where that cannot be done.
/// <code>
/// Add(ref total, 5):   movsxd rax, esi     =>    add qword gs:[total], 5
///                      add    [rdi], rax
/// </code>
/// </summary>
internal sealed class Specializer
{
    private readonly InstructionInfoFactory _facts = new();

    // What each register stands for, while it has not really been loaded.
    private readonly CallArgument?[] _promised = new CallArgument?[Registers.Count];

    public List<X86Instruction> Instructions { get; } = [];

    public static X86Instruction StoreResult =>
        X86Instruction.Create(Code.Mov_rm64_r64, Slot.Result.Operand, Register.RAX);

    /// <summary>The registers that the instructions change.</summary>
    public RegisterSet Borrowed { get; private set; }

    public bool ChangesFlags { get; private set; }

    public static CallArgument Constant(ulong value) => new(ArgumentKind.Constant, value, typeof(ulong));

    /// <summary>
    /// Gives the instructions that put a constant, a per-thread address or a per-thread word in a register.
    /// </summary>
    public static void Load<T>(Register register, in CallArgument value, T state, Action<T, X86Instruction> add)
    {
        var slot = new Slot((int)value.Value);
        add(state, value.Kind == ArgumentKind.Constant ? Moves.Set(register, value.Value)
            : X86Instruction.Create(
                Code.Mov_r64_rm64, register, (value.Kind == ArgumentKind.ThreadData ? Slot.Self : slot).Operand));
        if (value.Kind == ArgumentKind.ThreadData)
        {
            add(state, X86Instruction.Create(Code.Lea_r64_m, register, new X86Operand(register, slot.Offset)));
        }
    }

    public void Specialize(AnalysisMethod method, ReadOnlySpan<CallArgument> arguments)
    {
        RoutineBody body = method.Body;
        RegisterSet taken = body.Used + Register.RSP;
        Register spare = taken.TakeFree();
        Instructions.Clear();
        (Borrowed, ChangesFlags) = (default, false);
        Array.Clear(_promised);
        for (int i = 0; i < arguments.Length; i++)
        {
            Promised(body.Parameters[i]) = arguments[i];
        }

        // The body may write the word that an argument is a copy of.
        for (int i = 0; i < arguments.Length; i++)
        {
            if (arguments[i].Kind == ArgumentKind.ThreadValue)
            {
                Load(body.Parameters[i]);
            }
        }

        foreach (X86Instruction original in body.Instructions)
        {
            X86Instruction instruction = original;
            if (!TryFoldMove(instruction))
            {
                FoldAddress(ref instruction, spare);
                FoldSource(ref instruction);
                Add(instruction);
            }
        }

        if (method.Result != typeof(void))
        {
            Add(StoreResult);
        }
    }

    private static Code WithImmediate(Code code) => code switch
    {
        Code.Add_rm64_r64 or Code.Add_r64_rm64 => Code.Add_rm64_imm32,
        Code.Sub_rm64_r64 or Code.Sub_r64_rm64 => Code.Sub_rm64_imm32,
        Code.Or_rm64_r64 or Code.Or_r64_rm64 => Code.Or_rm64_imm32,
        Code.Xor_rm64_r64 or Code.Xor_r64_rm64 => Code.Xor_rm64_imm32,
        Code.Mov_rm64_r64 => Code.Mov_rm64_imm32,
        _ => Code.INVALID,
    };

    private ref CallArgument? Promised(Register register) => ref _promised[Registers.IndexOf(register)];

    private ulong? ConstantSource(in X86Instruction instruction) =>
        instruction is { OpCount: 2, Op1Kind: OpKind.Register }
        && Promised(instruction.Op1Register) is { Kind: ArgumentKind.Constant } source ? source.Value : null;

    private bool TryFoldMove(in X86Instruction instruction)
    {
        ulong? source = ConstantSource(instruction);
        ulong? result = instruction.Op0Kind != OpKind.Register ? null : instruction.Code switch
        {
            Code.Mov_r64_rm64 or Code.Mov_rm64_r64 => source,
            Code.Mov_r32_imm32 => instruction.Immediate32,
            Code.Mov_r32_rm32 or Code.Mov_rm32_r32 => (uint?)source,
            Code.Movsxd_r64_rm32 => (ulong?)(int?)source,
            Code.Lea_r64_m when instruction.IsIPRelativeMemoryOperand => instruction.IPRelativeMemoryAddress,
            _ => null,
        };
        if (result is ulong value)
        {
            Promised(instruction.Op0Register) = Constant(value);
        }

        return result is not null;
    }

    private void FoldAddress(ref X86Instruction instruction, Register spare)
    {
        if (instruction.IsIPRelativeMemoryOperand)
        {
            // The tool's statics are far from the cache.
            Promised(spare) = Constant(instruction.IPRelativeMemoryAddress);
            instruction.SetAddress(spare, Register.None, 1, 0);
        }
        else if (instruction.MemoryBase.IsGPR64() && instruction.Mnemonic != Mnemonic.Lea
            && Promised(instruction.MemoryBase) is { Kind: ArgumentKind.ThreadData } data)
        {
            long offset = (long)(data.Value + instruction.MemoryDisplacement64);
            instruction.SetAddress(Register.None, instruction.MemoryIndex, instruction.MemoryIndexScale, offset);
            instruction.SegmentPrefix = Register.GS;
        }
    }

    private void FoldSource(ref X86Instruction instruction)
    {
        if (WithImmediate(instruction.Code) is not Code.INVALID and var code
            && ConstantSource(instruction) is ulong value && (long)value == (int)value)
        {
            instruction.Code = code;
            instruction.Op1Kind = OpKind.Immediate32to64;
            instruction.Immediate32to64 = (long)value;
            if (code == Code.Add_rm64_imm32 && (long)value == (sbyte)value)
            {
                (instruction.Code, instruction.Op1Kind) = (Code.Add_rm64_imm8, OpKind.Immediate8to64);
                instruction.Immediate8to64 = (long)value;
            }
        }
    }

    private void Add(in X86Instruction instruction)
    {
        ref readonly InstructionInfo info = ref _facts.GetInfo(instruction, InstructionInfoOptions.NoMemoryUsage);
        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            // Writing the low byte or word keeps the rest, which is as good as reading it.
            if (used.Register.IsGPR() && (used.Access != OpAccess.Write || used.Register.GetSize() < sizeof(uint)))
            {
                Load(used.Register.GetFullRegister());
            }
        }

        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            if (used.Access.Writes())
            {
                Promised(used.Register) = null;
                Borrowed += used.Register;
            }
        }

        ChangesFlags |= instruction.RflagsModified != RflagsBits.None;
        Instructions.Add(instruction);
    }

    // Keeps a promise, by instructions that leave the flags alone.
    private void Load(Register register)
    {
        if (Promised(register) is not CallArgument value)
        {
            return;
        }

        Promised(register) = null;
        Borrowed += register;
        Load(register, value, Instructions, static (list, instruction) => list.Add(instruction));
    }
}
