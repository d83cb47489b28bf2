using System.Runtime.CompilerServices;

namespace Bodkin.Tools;

internal static class Hashing
{
    /// <summary>2^64 divided by the golden ratio. Multiplying by it spreads a key over the high bits.</summary>
    public const ulong GoldenRatio = 0x9E37_79B9_7F4A_7C15;

    /// <summary>The finalizer of SplitMix64: each bit of the result depends on all of the argument's.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Mix(ulong value)
    {
        value = (value ^ (value >> 30)) * 0xBF58_476D_1CE4_E5B9;
        value = (value ^ (value >> 27)) * 0x94D0_49BB_1331_11EB;
        return value ^ (value >> 31);
    }
}
