using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>Questions about instructions that Iced does not answer in one word.</summary>
internal static class InstructionFacts
{
    public static bool Writes(this OpAccess access) =>
        access is OpAccess.Write or OpAccess.CondWrite or OpAccess.ReadWrite or OpAccess.ReadCondWrite;

    public static bool Reads(this OpAccess access) =>
        access is OpAccess.Read or OpAccess.CondRead or OpAccess.ReadWrite or OpAccess.ReadCondWrite;

    /// <summary>Iced lists each condition next to its opposite, starting at <c>o</c>.</summary>
    public static ConditionCode Opposite(this ConditionCode condition) =>
        ConditionCode.o + ((condition - ConditionCode.o) ^ 1);

    /// <summary>The condition of a conditional move, or none for any other instruction.</summary>
    public static ConditionCode MoveCondition(this in X86Instruction instruction) => instruction.Code switch
    {
        >= Code.Cmovo_r16_rm16 and <= Code.Cmovg_r64_rm64 => instruction.ConditionCode,
        Code.Fcmovb_st0_sti => ConditionCode.b,
        Code.Fcmove_st0_sti => ConditionCode.e,
        Code.Fcmovbe_st0_sti => ConditionCode.be,
        Code.Fcmovu_st0_sti => ConditionCode.p,
        Code.Fcmovnb_st0_sti => ConditionCode.ae,
        Code.Fcmovne_st0_sti => ConditionCode.ne,
        Code.Fcmovnbe_st0_sti => ConditionCode.a,
        Code.Fcmovnu_st0_sti => ConditionCode.np,
        _ => ConditionCode.None,
    };

    public static bool HasOperand(this in X86Instruction instruction, OpKind kind)
    {
        for (int i = 0; i < instruction.OpCount; i++)
        {
            if (instruction.GetOpKind(i) == kind)
            {
                return true;
            }
        }

        return false;
    }

    /// <summary>Whether an instruction accesses memory through <c>fs</c> or <c>gs</c>.</summary>
    public static bool IsSegmented(this in X86Instruction instruction) =>
        instruction.SegmentPrefix is Register.FS or Register.GS
        && instruction.Mnemonic is not (Mnemonic.Lea or Mnemonic.Nop)
        && (instruction.HasOperand(OpKind.Memory) || instruction.HasOperand(OpKind.MemorySegRSI)
            || instruction.HasOperand(OpKind.MemorySegESI) || instruction.HasOperand(OpKind.MemorySegRDI)
            || instruction.HasOperand(OpKind.MemorySegEDI));

    /// <summary>Whether an instruction is sure to leave all vector, mask and x87 state as it is.</summary>
    public static bool IsIntegerOnly(this in X86Instruction instruction) => instruction.CpuidFeatures is [var feature]
        && feature is CpuidFeature.INTEL8086 or CpuidFeature.INTEL186 or CpuidFeature.INTEL386 or CpuidFeature.INTEL486
            or CpuidFeature.X64 or CpuidFeature.CMOV or CpuidFeature.MULTIBYTENOP or CpuidFeature.CET_IBT
            or CpuidFeature.BMI1 or CpuidFeature.BMI2 or CpuidFeature.LZCNT or CpuidFeature.POPCNT
        && instruction.Code != Code.Wait;

    /// <summary>False only if an instruction runs to its end on this processor, whatever its operands hold.</summary>
    public static bool MayFault(this in X86Instruction instruction)
    {
        if (instruction.Mnemonic is Mnemonic.Lea or Mnemonic.Nop)
        {
            return false;
        }

        bool mayFault = instruction.FlowControl != FlowControl.Next || instruction.IsStackInstruction
            || instruction.IsPrivileged || instruction.Mnemonic is Mnemonic.Div or Mnemonic.Idiv;
        for (int i = 0; i < instruction.OpCount && !mayFault; i++)
        {
            // An MMX instruction raises any exception that x87 has left pending.
            mayFault = instruction.GetOpKind(i) == OpKind.Register
                ? !instruction.GetOpRegister(i).IsGPR() && !instruction.GetOpRegister(i).IsVectorRegister()
                : instruction.GetOpKind(i) >= OpKind.MemorySegSI;
        }

        return mayFault || instruction.CpuidFeatures is not [var feature] || !Cpu.IsKnownToHave(feature)
            || !(instruction.IsIntegerOnly() || RaisesNoVectorException(instruction.Mnemonic));
    }

    /// <summary>For <c>bt</c> and its kin: the register whose value moves the memory operand.</summary>
    public static Register BitOffset(this in X86Instruction instruction) =>
        instruction.Mnemonic is Mnemonic.Bt or Mnemonic.Bts or Mnemonic.Btr or Mnemonic.Btc
        && instruction is { Op0Kind: OpKind.Memory, Op1Kind: OpKind.Register }
            ? instruction.Op1Register
            : Register.None;

    public static bool IsRepeated(this in X86Instruction instruction) =>
        (instruction.HasRepPrefix || instruction.HasRepnePrefix) && instruction.IsStringInstruction;

    /// <summary>
    /// Whether a string instruction has the prefix that makes it use <c>esi</c>, <c>edi</c> and <c>ecx</c>.
    /// </summary>
    public static bool IsNarrowString(this in X86Instruction instruction) =>
        instruction.HasOperand(OpKind.MemorySegESI) || instruction.HasOperand(OpKind.MemoryESEDI);

    /// <summary>Whether the memory operand has the prefix that makes its address wrap at 32 bits.</summary>
    public static bool HasNarrowAddress(this in X86Instruction instruction) =>
        instruction.MemoryBase == Register.EIP || instruction.MemoryBase.IsGPR32() || instruction.MemoryIndex.IsGPR32()
        || instruction.MemoryDisplSize == sizeof(uint);

    /// <summary>The memory operand, for use in another instruction.</summary>
    public static X86Operand Address(this in X86Instruction instruction) => new(
        instruction.MemoryBase,
        instruction.MemoryIndex,
        instruction.MemoryIndexScale,
        (long)instruction.MemoryDisplacement64,
        instruction.MemoryDisplSize,
        isBroadcast: false,
        instruction.SegmentPrefix);

    /// <summary>Gives the memory operand another address, in the default segment.</summary>
    public static void SetAddress(
        this ref X86Instruction instruction, Register @base, Register index, int scale, long displacement)
    {
        instruction.SegmentPrefix = Register.None;
        instruction.MemoryBase = @base;
        instruction.MemoryIndex = index;
        instruction.MemoryIndexScale = scale;
        instruction.MemoryDisplacement64 = (ulong)displacement;

        // The encoder widens a one-byte displacement that does not fit. Without a base there is no short form.
        instruction.MemoryDisplSize = @base == Register.None ? sizeof(ulong) : 1;
    }

    // Packed integers, moves and bitwise operations cannot raise a floating-point exception.
    private static bool RaisesNoVectorException(Mnemonic mnemonic)
    {
        ReadOnlySpan<char> name = mnemonic.ToString().AsSpan().TrimStart('V');
        ReadOnlySpan<string> starts =
            ["p", "mov", "and", "or", "xor", "shuf", "unpck", "blend", "broadcast", "insert", "extract", "zero"];
        foreach (string start in starts)
        {
            if (name.StartsWith(start, StringComparison.OrdinalIgnoreCase))
            {
                return true;
            }
        }

        return false;
    }
}
