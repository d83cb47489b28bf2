using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// Rewrites one instruction of an inline body for what is known. It may vanish, or take constants and per-thread
/// addresses into its operands.
/// <code>
/// Add(ref total, 5):   movsxd rax, esi     =>    add qword gs:[total], 5
///                      add    [rdi], rax
/// </code>
/// </summary>
internal sealed class StepRewriter(BodyRegisters registers, Listing listing)
{
    /// <summary>Whether an instruction needs the spare register to do without the flags.</summary>
    public static bool AddsMemory(in X86Instruction i) => i is { Code: Code.Add_r64_rm64, Op1Kind: OpKind.Memory };

    public Known Operand(in X86Instruction i, int operand) => i.GetOpKind(operand) switch
    {
        OpKind.Register when i.GetOpRegister(operand) is < Register.AH or > Register.BH =>
            registers[i.GetOpRegister(operand)],
        >= OpKind.Immediate8 and <= OpKind.Immediate32to64 => Known.Constant(i.GetImmediate(operand)),
        OpKind.Memory when i.Mnemonic == Mnemonic.Lea => Address(i),
        _ => default,
    };

    /// <summary>What a step leaves in its first operand.</summary>
    public Known ResultOf(in BodyStep step)
    {
        ref readonly X86Instruction i = ref step.Instruction;
        return step.WrittenOperands == 1 && i.Op0Register.GetSize() >= sizeof(uint)
            ? Arithmetic.Result(i, Operand(i, Math.Max(0, i.OpCount - 2)), Operand(i, i.OpCount - 1))
            : default;
    }

    public void Rewrite(in BodyStep step, Register spare)
    {
        X86Instruction i = step.Instruction;
        if (step.AreFlagsIgnored && ResultOf(step) is { Kind: not Knowledge.None } result)
        {
            registers[i.Op0Register] = result;
            return;
        }

        bool hasNewSource = i is { OpCount: 2, Op1Kind: OpKind.Register } && step.ReadsOperand(1)
            && Operand(i, 1) is { IsConstant: true } source && Forms.TrySetSource(ref i, source.Value);
        RegisterSet pinned = hasNewSource ? default : step.Fixed;
        foreach (Register register in pinned)
        {
            _ = step.Reads.Contains(register) ? registers.Loaded(register) : registers.Real(register);
        }

        if (i.HasOperand(OpKind.Memory))
        {
            RewriteAddress(ref i, spare);
        }

        RenameOperands(ref i, step, pinned);
        if (IsLastUseOfBase(step, i))
        {
            listing.FoldAddress(ref i);
        }

        foreach (Register register in step.Writes)
        {
            registers[register] = default;
        }

        if (step.AreFlagsIgnored)
        {
            LoadAddend(ref i, spare);
            Forms.TryAvoidFlags(ref i);
        }

        if (!ChangesNothing(i))
        {
            listing.Add(i);
        }
    }

    private static bool ChangesNothing(in X86Instruction i) => i switch
    {
        { Code: Code.Mov_r64_rm64 or Code.Mov_rm64_r64, Op0Kind: 0, Op1Kind: 0 } => i.Op0Register == i.Op1Register,
        { Code: Code.Lea_r64_m, MemoryIndex: 0, MemoryDisplacement64: 0 } => i.Op0Register == i.MemoryBase,
        _ => false,
    };

    private bool IsLastUseOfBase(in BodyStep step, in X86Instruction rewritten)
    {
        Register @base = step.Instruction.MemoryBase;
        bool isLast = @base.IsGPR64() && registers[@base].Kind == Knowledge.None && !step.Fixed.Contains(@base)
            && !(step.LiveAfter - step.Writes).Contains(@base) && step.Instruction.MemoryIndex == Register.None;
        for (int operand = 0; operand < rewritten.OpCount; operand++)
        {
            isLast &= !step.ReadsOperand(operand)
                || rewritten.GetOpRegister(operand).GetFullRegister() != rewritten.MemoryBase;
        }

        return isLast;
    }

    // A sum of two registers can do without the flags:
    //
    //   add r, [m]    =>    mov spare, [m]
    //                       add r, spare
    private void LoadAddend(ref X86Instruction i, Register spare)
    {
        if (AddsMemory(i) && spare != Register.None)
        {
            X86Instruction load = i with { Code = Code.Mov_r64_rm64, Op0Register = registers.Real(spare) };
            registers[spare] = default;
            listing.Add(load);
            i = X86Instruction.Create(Code.Add_r64_rm64, i.Op0Register, load.Op0Register);
        }
    }

    private static bool TryAdd(ref long displacement, ulong amount)
    {
        long sum = displacement + (long)amount;
        displacement = sum == (int)sum ? sum : displacement;
        return sum == (int)sum;
    }

    private Known Address(in X86Instruction i)
    {
        Known index = i.MemoryIndex == Register.None ? Known.Constant(0) : registers[i.MemoryIndex];
        Known scaled = index.IsConstant ? Known.Constant(index.Value * (ulong)i.MemoryIndexScale)
            : i.MemoryIndexScale == 1 ? index
            : default;
        Known @base = i.MemoryBase.IsGPR() ? registers[i.MemoryBase] : Known.Constant(0);
        return i.HasNarrowAddress() ? default : @base + scaled + Known.Constant(i.MemoryDisplacement64);
    }

    private void RewriteAddress(ref X86Instruction i, Register spare)
    {
        (Register @base, Register index, int scale) = (i.MemoryBase, i.MemoryIndex, i.MemoryIndexScale);
        long displacement = (long)i.MemoryDisplacement64;
        if (i.IsIPRelativeMemoryOperand)
        {
            // The tool's statics are far from the cache.
            (registers[spare], @base, displacement) = (Known.Constant(i.IPRelativeMemoryAddress), spare, 0);
        }

        if (scale == 1 && registers[index].Kind == Knowledge.ThreadData)
        {
            (@base, index) = (index, @base);
        }

        bool isWide = !i.HasNarrowAddress();
        bool isThreadData = isWide && i.Mnemonic != Mnemonic.Lea && registers[@base].Kind == Knowledge.ThreadData;
        if (isWide && (isThreadData || registers[@base].IsConstant) && TryAdd(ref displacement, registers[@base].Value))
        {
            @base = Register.None;
        }

        if (isWide && registers[index].IsConstant && TryAdd(ref displacement, registers[index].Value * (ulong)scale))
        {
            (index, scale) = (Register.None, 1);
        }

        isThreadData &= @base == Register.None;
        (@base, index) = scale == 1 && @base == Register.None ? (index, Register.None) : (@base, index);
        i.SetAddress(Rename(@base), Rename(index), scale, displacement);
        i.SegmentPrefix = isThreadData ? Register.GS : Register.None;

        Register Rename(Register register) =>
            register == Register.None ? register : registers.Source(register).Part(register.GetSize());
    }

    private void RenameOperands(ref X86Instruction i, in BodyStep step, RegisterSet pinned)
    {
        for (int operand = 0; operand < i.OpCount; operand++)
        {
            Register register = i.GetOpKind(operand) == OpKind.Register ? i.GetOpRegister(operand) : Register.None;
            if (register.IsGPR() && !pinned.Contains(register))
            {
                Register real = !step.ReadsOperand(operand) ? registers.Real(register)
                    : (step.WrittenOperands & (1 << operand)) == 0 ? registers.Source(register)
                    : registers.Loaded(register);
                i.SetOpRegister(operand, real.Part(register.GetSize()));
            }
        }
    }
}
