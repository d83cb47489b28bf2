using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>Other encodings of an instruction: with a constant, with any register, or without the flags.</summary>
internal static class Forms
{
    private const int LargestScaleBits = 3;

    public static bool HasFixedRegisters(in X86Instruction i) => (i.Mnemonic == Mnemonic.Imul && i.OpCount == 1)
        || i.Mnemonic is Mnemonic.Mul or Mnemonic.Div or Mnemonic.Idiv or Mnemonic.Cmpxchg or Mnemonic.Cmpxchg8b
            or Mnemonic.Cmpxchg16b or Mnemonic.Mulx
        || i.Code is Code.Xchg_r16_AX or Code.Xchg_r32_EAX or Code.Xchg_r64_RAX
        || IsHighByte(i.Op0Register) || IsHighByte(i.Op1Register);

    /// <summary>The constant that an instruction adds to a word of memory, if it does that and takes no lock.</summary>
    public static int? IncrementOf(in X86Instruction i) => i switch
    {
        not { Op0Kind: OpKind.Memory, HasLockPrefix: false } => null,
        { Code: Code.Inc_rm64 } => 1,
        { Code: Code.Add_rm64_imm8 or Code.Add_rm64_imm32 } => (int)i.GetImmediate(1),
        _ => null,
    };

    public static bool IsShiftByRegister(in X86Instruction i) =>
        i.Mnemonic is Mnemonic.Shl or Mnemonic.Shr or Mnemonic.Sar or Mnemonic.Rol or Mnemonic.Ror or Mnemonic.Rcl
            or Mnemonic.Rcr or Mnemonic.Shld or Mnemonic.Shrd
        && i.GetOpKind(i.OpCount - 1) == OpKind.Register;

    /// <summary>Replaces the short encodings that work on <c>rax</c> alone.</summary>
    public static X86Instruction WithFreeRegisters(X86Instruction i)
    {
        if (i.Code == Code.Cdqe)
        {
            return X86Instruction.Create(Code.Movsxd_r64_rm32, Register.RAX, Register.EAX);
        }

        if (i is { OpCount: 2, Op1Kind: >= OpKind.Immediate8 and <= OpKind.Immediate32to64 }
            && i.Op0Register.GetFullRegister() == Register.RAX && i.Mnemonic is not (Mnemonic.Mov or Mnemonic.Imul))
        {
            TrySetSource(ref i, i.GetImmediate(1));
        }

        return i;
    }

    //   op x, reg    =>    op x, constant
    public static bool TrySetSource(ref X86Instruction i, ulong constant)
    {
        int size = i.Op0Kind == OpKind.Register ? i.Op0Register.GetSize() : i.MemorySize.GetSize();
        (Code whole, Code narrow) = CodesWithImmediate(i.Mnemonic, size);
        long value = Arithmetic.SignExtend(constant, size);
        if (whole == narrow && whole != Code.INVALID)
        {
            (i.Code, i.Op1Kind, i.Immediate8) = (whole, OpKind.Immediate8, (byte)constant);
            return true;
        }

        if (whole == Code.INVALID || value != (int)value)
        {
            return false;
        }

        bool isNarrow = narrow != Code.INVALID && value == (sbyte)value;
        i.Code = isNarrow ? narrow : whole;
        i.Op1Kind = (size, isNarrow) switch
        {
            (sizeof(byte), _) => OpKind.Immediate8,
            (sizeof(short), _) => isNarrow ? OpKind.Immediate8to16 : OpKind.Immediate16,
            (sizeof(int), _) => isNarrow ? OpKind.Immediate8to32 : OpKind.Immediate32,
            _ => isNarrow ? OpKind.Immediate8to64 : OpKind.Immediate32to64,
        };
        i.SetImmediate(1, (ulong)value);
        return true;
    }

    public static bool HasFlagFreeForm(X86Instruction i) => TryAvoidFlags(ref i);

    //   add r, x    =>    lea r, [r + x]          shl r, 2    =>    lea  r, [r*4]
    //   sub r, 5    =>    lea r, [r - 5]          ror r, 5    =>    rorx r, r, 5
    public static bool TryAvoidFlags(ref X86Instruction i)
    {
        Register register = i.Op0Register, whole = register.GetFullRegister();
        if (i.Op0Kind != OpKind.Register || register.GetSize() < sizeof(uint) || i.HasOperand(OpKind.Memory))
        {
            return false;
        }

        bool isWide = register == whole;
        long? constant = i.OpCount == 2 && i.Op1Kind != OpKind.Register
            ? Arithmetic.SignExtend(i.GetImmediate(1), register.GetSize())
            : null;
        X86Operand? sum = (i.Mnemonic, constant) switch
        {
            (Mnemonic.Add, null) => new X86Operand(whole, i.Op1Register.GetFullRegister()),
            (Mnemonic.Add, long amount) => new X86Operand(whole, amount),
            (Mnemonic.Sub, long amount and not int.MinValue) => new X86Operand(whole, -amount),
            (Mnemonic.Inc or Mnemonic.Dec, _) => new X86Operand(whole, i.Mnemonic == Mnemonic.Inc ? 1 : -1),
            (Mnemonic.Shl, long bits and > 0 and <= LargestScaleBits) =>
                new X86Operand(whole, 1 << (int)bits, 0, sizeof(ulong)),
            _ => null,
        };
        if (sum is X86Operand address)
        {
            i = X86Instruction.Create(isWide ? Code.Lea_r64_m : Code.Lea_r32_m, register, address);
            return true;
        }

        if (i.Mnemonic is Mnemonic.Ror or Mnemonic.Rol && constant is long count && Cpu.HasBmi2)
        {
            Code code = isWide ? Code.VEX_Rorx_r64_rm64_imm8 : Code.VEX_Rorx_r32_rm32_imm8;
            int right = (int)(i.Mnemonic == Mnemonic.Ror ? count : -count) & ((8 * register.GetSize()) - 1);
            i = X86Instruction.Create(code, register, register, right);
            return true;
        }

        return false;
    }

    private static bool IsHighByte(Register register) => register is >= Register.AH and <= Register.BH;

    // The opcodes with a full-width immediate and with a sign-extended byte. A shift has only the byte form.
    private static (Code Whole, Code Narrow) CodesWithImmediate(Mnemonic mnemonic, int size)
    {
        Code Pick(Code forByte, Code forWord, Code forDword, Code forQword) =>
            size switch { 1 => forByte, 2 => forWord, 4 => forDword, 8 => forQword, _ => Code.INVALID };
        (Code, Code) Shift(Code code) => (code, code);
        const Code None = Code.INVALID;

        return mnemonic switch
        {
            Mnemonic.Mov => (Pick(Code.Mov_rm8_imm8, Code.Mov_rm16_imm16, Code.Mov_rm32_imm32, Code.Mov_rm64_imm32), 0),
            Mnemonic.Test =>
                (Pick(Code.Test_rm8_imm8, Code.Test_rm16_imm16, Code.Test_rm32_imm32, Code.Test_rm64_imm32), None),
            Mnemonic.Add => (Pick(Code.Add_rm8_imm8, Code.Add_rm16_imm16, Code.Add_rm32_imm32, Code.Add_rm64_imm32),
                Pick(None, Code.Add_rm16_imm8, Code.Add_rm32_imm8, Code.Add_rm64_imm8)),
            Mnemonic.Adc => (Pick(Code.Adc_rm8_imm8, Code.Adc_rm16_imm16, Code.Adc_rm32_imm32, Code.Adc_rm64_imm32), 0),
            Mnemonic.Sub => (Pick(Code.Sub_rm8_imm8, Code.Sub_rm16_imm16, Code.Sub_rm32_imm32, Code.Sub_rm64_imm32),
                Pick(None, Code.Sub_rm16_imm8, Code.Sub_rm32_imm8, Code.Sub_rm64_imm8)),
            Mnemonic.Sbb => (Pick(Code.Sbb_rm8_imm8, Code.Sbb_rm16_imm16, Code.Sbb_rm32_imm32, Code.Sbb_rm64_imm32), 0),
            Mnemonic.And => (Pick(Code.And_rm8_imm8, Code.And_rm16_imm16, Code.And_rm32_imm32, Code.And_rm64_imm32),
                Pick(None, Code.And_rm16_imm8, Code.And_rm32_imm8, Code.And_rm64_imm8)),
            Mnemonic.Or => (Pick(Code.Or_rm8_imm8, Code.Or_rm16_imm16, Code.Or_rm32_imm32, Code.Or_rm64_imm32),
                Pick(None, Code.Or_rm16_imm8, Code.Or_rm32_imm8, Code.Or_rm64_imm8)),
            Mnemonic.Xor => (Pick(Code.Xor_rm8_imm8, Code.Xor_rm16_imm16, Code.Xor_rm32_imm32, Code.Xor_rm64_imm32),
                Pick(None, Code.Xor_rm16_imm8, Code.Xor_rm32_imm8, Code.Xor_rm64_imm8)),
            Mnemonic.Cmp => (Pick(Code.Cmp_rm8_imm8, Code.Cmp_rm16_imm16, Code.Cmp_rm32_imm32, Code.Cmp_rm64_imm32),
                Pick(None, Code.Cmp_rm16_imm8, Code.Cmp_rm32_imm8, Code.Cmp_rm64_imm8)),
            Mnemonic.Shl => Shift(Pick(Code.Shl_rm8_imm8, Code.Shl_rm16_imm8, Code.Shl_rm32_imm8, Code.Shl_rm64_imm8)),
            Mnemonic.Shr => Shift(Pick(Code.Shr_rm8_imm8, Code.Shr_rm16_imm8, Code.Shr_rm32_imm8, Code.Shr_rm64_imm8)),
            Mnemonic.Sar => Shift(Pick(Code.Sar_rm8_imm8, Code.Sar_rm16_imm8, Code.Sar_rm32_imm8, Code.Sar_rm64_imm8)),
            _ => (None, None),
        };
    }
}
