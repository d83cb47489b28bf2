using Iced.Intel;

namespace Bodkin.Taint.Generating;

/// <summary>The AVX forms of the SSE instructions that move tags.</summary>
internal static class AvxForms
{
    /// <summary>The bytes of an AVX register.</summary>
    public const int Size = 32;

    public static Register Whole(Register vector) => vector - Register.XMM0 + Register.YMM0;

    /// <summary>Null for an instruction that is no SSE one.</summary>
    public static X86Instruction? Of(X86Instruction i) => i.Code switch
    {
        Code.Movups_xmm_xmmm128 => i with { Code = Code.VEX_Vmovups_xmm_xmmm128 },
        Code.Movups_xmmm128_xmm => i with { Code = Code.VEX_Vmovups_xmmm128_xmm },
        Code.Movaps_xmm_xmmm128 => i with { Code = Code.VEX_Vmovaps_xmm_xmmm128 },
        Code.Movaps_xmmm128_xmm => i with { Code = Code.VEX_Vmovaps_xmmm128_xmm },
        Code.Movd_xmm_rm32 => i with { Code = Code.VEX_Vmovd_xmm_rm32 },
        Code.Movd_rm32_xmm => i with { Code = Code.VEX_Vmovd_rm32_xmm },
        Code.Movq_xmm_xmmm64 => i with { Code = Code.VEX_Vmovq_xmm_xmmm64 },
        Code.Movq_xmmm64_xmm => i with { Code = Code.VEX_Vmovq_xmmm64_xmm },
        Code.Pextrb_r32m8_xmm_imm8 => i with { Code = Code.VEX_Vpextrb_r32m8_xmm_imm8 },
        Code.Pextrw_r32m16_xmm_imm8 => i with { Code = Code.VEX_Vpextrw_r32m16_xmm_imm8 },
        Code.Pshufd_xmm_xmmm128_imm8 => i with { Code = Code.VEX_Vpshufd_xmm_xmmm128_imm8 },
        Code.Xorps_xmm_xmmm128 => WithTargetAsSource(i, Code.VEX_Vxorps_xmm_xmm_xmmm128),
        Code.Orps_xmm_xmmm128 => WithTargetAsSource(i, Code.VEX_Vorps_xmm_xmm_xmmm128),
        Code.Por_xmm_xmmm128 => WithTargetAsSource(i, Code.VEX_Vpor_xmm_xmm_xmmm128),
        Code.Pshufb_xmm_xmmm128 => WithTargetAsSource(i, Code.VEX_Vpshufb_xmm_xmm_xmmm128),
        Code.Pslld_xmm_imm8 => WithTargetAsSource(i, Code.VEX_Vpslld_xmm_xmm_imm8),
        Code.Psllq_xmm_imm8 => WithTargetAsSource(i, Code.VEX_Vpsllq_xmm_xmm_imm8),
        _ => null,
    };

    private static X86Instruction WithTargetAsSource(X86Instruction i, Code code) => i with
    {
        Code = code,
        Op2Kind = i.Op1Kind,
        Op2Register = i.Op1Register,
        Op1Kind = OpKind.Register,
        Op1Register = i.Op0Register,
    };
}
