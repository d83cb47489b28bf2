using Iced.Intel;
using static Iced.Intel.CpuidFeature;

namespace Bodkin.Tests.Sequences;

/// <summary>The computing extensions that this CPU has. System, timing and random-number ones are left out.</summary>
internal static class HostCpu
{
    private static readonly CpuidFeature[] Baseline =
    [
        INTEL8086, INTEL186, INTEL286, INTEL386, INTEL486, X64, CMOV, CX8, CLFSH, FPU, FPU287, FPU387, MMX,
        MULTIBYTENOP, PAUSE, SSE, SSE2,
    ];

    /// <summary>Linux gives these the same names as Iced, in lower case.</summary>
    private static readonly CpuidFeature[] SameName =
    [
        ADX, AES, AVX, AVX2, AVX_VNNI, AVX512F, AVX512BW, AVX512CD, AVX512DQ, AVX512VL, AVX512_BF16, AVX512_BITALG,
        AVX512_FP16, AVX512_VBMI2, AVX512_VNNI, AVX512_VPOPCNTDQ, BMI1, BMI2, CLFLUSHOPT, CLWB, F16C, FMA, GFNI,
        MOVBE, MOVDIRI, PCLMULQDQ, POPCNT, SSE4_1, SSE4_2, SSE4A, SSSE3, VAES, VPCLMULQDQ,
    ];

    private static readonly Dictionary<string, CpuidFeature> OtherName = new()
    {
        ["3dnowprefetch"] = PREFETCHW,
        ["abm"] = LZCNT,
        ["avx512ifma"] = AVX512_IFMA,
        ["avx512vbmi"] = AVX512_VBMI,
        ["cx16"] = CMPXCHG16B,
        ["pni"] = SSE3,
        ["sha_ni"] = SHA,
    };

    private static readonly string[] Flags =
        File.ReadLines("/proc/cpuinfo").First(line => line.StartsWith("flags", StringComparison.Ordinal)).Split(' ');

    private static readonly HashSet<CpuidFeature> Features =
    [
        .. Baseline,
        .. SameName.Where(feature => Flags.Contains(feature.ToString(), StringComparer.OrdinalIgnoreCase)),
        .. OtherName.Where(pair => Flags.Contains(pair.Key)).Select(pair => pair.Value),
    ];

    public static bool Has(CpuidFeature feature) => Features.Contains(feature);

    /// <summary>Whether the tests use a feature on a CPU that has it.</summary>
    public static bool MayHave(CpuidFeature feature) =>
        Baseline.Contains(feature) || SameName.Contains(feature) || OtherName.ContainsValue(feature);
}
