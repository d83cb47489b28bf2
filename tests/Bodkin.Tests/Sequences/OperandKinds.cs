using Iced.Intel;
using static Iced.Intel.OpCodeOperandKind;

namespace Bodkin.Tests.Sequences;

/// <summary>What may stand in each kind of operand of Iced's opcode tables.</summary>
internal static class OperandKinds
{
    public static OpCodeOperandKind[] Operands(this OpCodeInfo opcode) =>
        [.. Enumerable.Range(0, opcode.OpCount).Select(opcode.GetOpKind)];

    public static bool IsVectorIndexed(OpCodeOperandKind kind) => VectorIndex(kind).First != Register.None;

    public static bool AllowsMemory(OpCodeOperandKind kind) =>
        IsVectorIndexed(kind) || kind is mem or mem_offs or r8_or_mem or r16_or_mem or r32_or_mem or r64_or_mem
            or mm_or_mem or xmm_or_mem or ymm_or_mem or zmm_or_mem or k_or_mem;

    public static (Register First, int ElementBits) VectorIndex(OpCodeOperandKind kind) => kind switch
    {
        mem_vsib32x => (Register.XMM0, 32),
        mem_vsib64x => (Register.XMM0, 64),
        mem_vsib32y => (Register.YMM0, 32),
        mem_vsib64y => (Register.YMM0, 64),
        mem_vsib32z => (Register.ZMM0, 32),
        mem_vsib64z => (Register.ZMM0, 64),
        _ => default,
    };

    public static int VectorRegisters(EncodingKind encoding) => encoding == EncodingKind.EVEX ? 32 : 16;

    /// <summary>The run of registers that an operand may name, which is empty if it takes none.</summary>
    public static (Register First, int Count) Registers(OpCodeOperandKind kind, EncodingKind encoding) => kind switch
    {
        r8_or_mem or r8_reg or r8_opcode => (Register.AL, 20),
        r16_or_mem or r16_reg or r16_reg_mem or r16_rm or r16_opcode => (Register.AX, 16),
        r32_or_mem or r32_reg or r32_reg_mem or r32_rm or r32_opcode or r32_vvvv => (Register.EAX, 16),
        r64_or_mem or r64_reg or r64_reg_mem or r64_rm or r64_opcode or r64_vvvv => (Register.RAX, 16),
        mm_or_mem or mm_reg or mm_rm => (Register.MM0, 8),
        xmm_or_mem or xmm_reg or xmm_rm or xmm_vvvv or xmm_is4 => (Register.XMM0, VectorRegisters(encoding)),
        ymm_or_mem or ymm_reg or ymm_rm or ymm_vvvv or ymm_is4 => (Register.YMM0, VectorRegisters(encoding)),
        zmm_or_mem or zmm_reg or zmm_rm or zmm_vvvv => (Register.ZMM0, VectorRegisters(encoding)),
        k_or_mem or k_reg or k_rm or k_vvvv => (Register.K0, 8),
        sti_opcode => (Register.ST0, 8),
        st0 => (Register.ST0, 1),
        al => (Register.AL, 1),
        cl => (Register.CL, 1),
        ax => (Register.AX, 1),
        eax => (Register.EAX, 1),
        rax => (Register.RAX, 1),
        _ => default,
    };

    public static OpKind? Immediate(OpCodeOperandKind kind) => kind switch
    {
        imm8 or imm8_const_1 => OpKind.Immediate8,
        imm8sex16 => OpKind.Immediate8to16,
        imm8sex32 => OpKind.Immediate8to32,
        imm8sex64 => OpKind.Immediate8to64,
        imm16 => OpKind.Immediate16,
        imm32 => OpKind.Immediate32,
        imm32sex64 => OpKind.Immediate32to64,
        imm64 => OpKind.Immediate64,
        _ => null,
    };
}
