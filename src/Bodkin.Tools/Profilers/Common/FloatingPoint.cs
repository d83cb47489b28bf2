using System.Numerics;
using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Tools.Profilers;

/// <summary>Compares floating-point values with a tolerance.</summary>
internal static class FloatingPoint
{
    private const double Tolerance = 0.01;

    /// <summary>The size of the floating-point numbers in an instruction's memory operand, or 0.</summary>
    public static int SizeIn(Instruction instruction) =>
        IsUntypedMove(instruction.Decoded.Mnemonic) ? 0 : instruction.Decoded.MemorySize.GetElementType() switch
        {
            MemorySize.Float32 => sizeof(float),
            MemorySize.Float64 => sizeof(double),
            _ => 0,
        };

    /// <summary>Whether there are numbers, and each is within 1% of the old one.</summary>
    public static bool AreClose(ReadOnlySpan<byte> old, ReadOnlySpan<byte> now, int size) =>
        size == sizeof(float) ? AreClose<float>(old, now) : size == sizeof(double) && AreClose<double>(old, now);

    // Compilers use these to copy anything.
    private static bool IsUntypedMove(Mnemonic mnemonic) => mnemonic
        is Mnemonic.Movaps or Mnemonic.Movups or Mnemonic.Movlps or Mnemonic.Movhps or Mnemonic.Movntps
        or Mnemonic.Vmovaps or Mnemonic.Vmovups or Mnemonic.Vmovlps or Mnemonic.Vmovhps or Mnemonic.Vmovntps
        or Mnemonic.Movlpd or Mnemonic.Movhpd;

    private static bool AreClose<T>(ReadOnlySpan<byte> old, ReadOnlySpan<byte> now)
        where T : struct, IFloatingPointIeee754<T>
    {
        ReadOnlySpan<T> before = MemoryMarshal.Cast<byte, T>(old), after = MemoryMarshal.Cast<byte, T>(now);
        for (int i = 0; i < before.Length; i++)
        {
            (double a, double b) = (double.CreateTruncating(before[i]), double.CreateTruncating(after[i]));
            if (!a.Equals(b) && !(double.IsFinite(a) && Math.Abs(b - a) <= Math.Abs(a) * Tolerance))
            {
                return false;
            }
        }

        return true;
    }
}
