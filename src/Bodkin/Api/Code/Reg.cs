using Iced.Intel;

namespace Bodkin;

// The members are the registers' own names.
#pragma warning disable CS1591

/// <summary>A whole register.</summary>
public enum Reg
{
    None,
    Rax, Rcx, Rdx, Rbx, Rsp, Rbp, Rsi, Rdi, R8, R9, R10, R11, R12, R13, R14, R15,
    Rip, Flags, FsBase, GsBase,
    Vector0, Vector1, Vector2, Vector3, Vector4, Vector5, Vector6, Vector7,
    Vector8, Vector9, Vector10, Vector11, Vector12, Vector13, Vector14, Vector15,
    Vector16, Vector17, Vector18, Vector19, Vector20, Vector21, Vector22, Vector23,
    Vector24, Vector25, Vector26, Vector27, Vector28, Vector29, Vector30, Vector31,
    Mask0, Mask1, Mask2, Mask3, Mask4, Mask5, Mask6, Mask7,

    /// <summary>Any register of the x87 stack, or of MMX.</summary>
    X87,

    /// <summary>Any other.</summary>
    Other,
}

#pragma warning restore CS1591

internal static class RegConversions
{
    public static Reg ToReg(this Register register) => register switch
    {
        Register.None => Reg.None,
        Register.RIP or Register.EIP => Reg.Rip,
        Register.FS => Reg.FsBase,
        Register.GS => Reg.GsBase,
        _ when register.IsGPR() => Reg.Rax + Machine.Registers.IndexOf(register),
        _ when register.IsVectorRegister() => Reg.Vector0 + register.GetNumber(),
        _ when register.IsK() => Reg.Mask0 + register.GetNumber(),
        _ => register.IsST() || register.IsMM() ? Reg.X87 : Reg.Other,
    };

    public static Register ToGeneral(this Reg register) => register is >= Reg.Rax and <= Reg.R15
        ? Register.RAX + (register - Reg.Rax)
        : throw new ArgumentException(
            $"{register} cannot be used here, where a general register is needed.", nameof(register));
}
