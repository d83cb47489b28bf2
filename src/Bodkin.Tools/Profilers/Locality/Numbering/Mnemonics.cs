using Iced.Intel;
using static Iced.Intel.Mnemonic;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>The kinds of instruction that value numbering treats apart. All others are plain computations.</summary>
internal static class Mnemonics
{
    /// <summary>How many bytes it copies unchanged, at most; 0 if it is no such move.</summary>
    public static int CopiedSize(Mnemonic name) => name switch
    {
        Movd or Vmovd or Movss or Vmovss => sizeof(uint),
        Movq or Vmovq or Movsd or Vmovsd => sizeof(ulong),
        Mov or Movzx or Movnti or Lddqu or Vlddqu
            or Movaps or Movapd or Movups or Movupd or Vmovaps or Vmovapd or Vmovups or Vmovupd
            or Movdqa or Movdqu or Vmovdqa or Vmovdqu or Vmovdqa32 or Vmovdqa64
            or Vmovdqu8 or Vmovdqu16 or Vmovdqu32 or Vmovdqu64
            or Movntdq or Movntps or Movntpd or Vmovntdq or Vmovntps or Vmovntpd => ByteRange.VectorSize,
        _ => 0,
    };

    /// <summary>Whether it only moves data about, though not as one plain copy.</summary>
    public static bool IsShuffle(Mnemonic name) => name is Cbw or Cwde or Cdqe or Cwd or Cdq or Cqo or Xchg or Xlatb
        || (name.ToString().TrimStart('V', 'K') is var bare
            && (bare.StartsWith("mov", StringComparison.OrdinalIgnoreCase)
                || bare.Contains("broadcast", StringComparison.OrdinalIgnoreCase)));

    public static bool IsCommutative(Mnemonic name) => name
        is Add or Adc or And or Or or Xor or Test or Imul or Mul
        or Addss or Addsd or Addps or Addpd or Vaddss or Vaddsd or Vaddps or Vaddpd
        or Mulss or Mulsd or Mulps or Mulpd or Vmulss or Vmulsd or Vmulps or Vmulpd
        or Andps or Andpd or Orps or Orpd or Xorps or Xorpd or Vandps or Vandpd or Vorps or Vorpd or Vxorps or Vxorpd
        or Pand or Por or Pxor or Vpand or Vpor or Vpxor or Pmulld or Vpmulld
        or Paddb or Paddw or Paddd or Paddq or Vpaddb or Vpaddw or Vpaddd or Vpaddq;

    /// <summary>Whether it gives zero when both its operands are one register.</summary>
    public static bool CanClear(Mnemonic name) =>
        name is Xor or Sub or Pxor or Vpxor or Vpxord or Vpxorq or Xorps or Xorpd or Vxorps or Vxorpd;

    /// <summary>Whether it is a shift or a rotation, which leaves the flags alone when its count is zero.</summary>
    public static bool IsShift(Mnemonic name) =>
        name is Shl or Sal or Shr or Sar or Rol or Ror or Rcl or Rcr or Shld or Shrd;

    /// <summary>Whether its results depend on more than its operands.</summary>
    public static bool HasHiddenInput(Mnemonic name) => name
        is Cpuid or Xgetbv or Rdpmc or Rdpkru or Rdpru or Lar or Lsl or Verr or Verw or Tpause or Umwait
        or Rdsspd or Rdsspq;

    /// <summary>Whether it works on the lowest number of its vectors only, with a result of the same size.</summary>
    public static bool IsScalar(in Iced.Intel.Instruction instruction) =>
        instruction is { MemorySize: MemorySize.Float32 or MemorySize.Float64, OpMask: Register.None }
        && instruction.Mnemonic.ToString() is [.., 's', 's' or 'd'] name
        && !name.Contains("cvt", StringComparison.OrdinalIgnoreCase) && !IsShuffle(instruction.Mnemonic);

    /// <summary>Whether a scalar instruction's result comes from its last register or memory operand alone.</summary>
    public static bool IsUnary(Mnemonic name) => name is Sqrtss or Sqrtsd or Vsqrtss or Vsqrtsd;
}
