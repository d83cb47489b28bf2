using System.Runtime.Intrinsics.X86;
using Bodkin.Host;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>The parts of the processor's state that <c>xsave</c> knows.</summary>
[Flags]
internal enum StateParts : ulong
{
    X87 = 1,
    Sse = 2,
    Avx = 4,
    Avx512 = 0xE0,
    ProtectionKeys = 0x200,
    TileData = 0x4_0000,
}

internal enum CpuVendor
{
    Amd,
    Intel,
}

/// <summary>What this processor and kernel support.</summary>
/// <remarks>A hypervisor takes microseconds over each <c>cpuid</c>, so few questions are asked.</remarks>
internal static class Cpu
{
    private const int VendorLeaf = 0;
    private const int FeatureLeaf = 1;
    private const int StateLeaf = 0xD;
    private const int StructuredFeatureLeaf = 7;
    private const int XsaveEnabled = 1 << 27;
    private const int Bmi1 = 1 << 3, Avx2 = 1 << 5, Bmi2 = 1 << 8;
    private const int Avx512ByteAndWord = 1 << 30;
    private const int AmdVendorStart = 'A' | ('u' << 8) | ('t' << 16) | ('h' << 24);
    private const ulong SegmentBaseCapability = 2;

    private static readonly int s_structuredFeatures;

    static Cpu()
    {
        if ((X86Base.CpuId(FeatureLeaf, 0).Ecx & XsaveEnabled) == 0)
        {
            Failure.Exit("this processor lacks XSAVE, which Bodkin needs");
        }

        (int low, int enabledSize, _, int high) = X86Base.CpuId(StateLeaf, 0);
        var supported = (StateParts)((uint)low | ((ulong)(uint)high << 32));
        EnabledState = supported & ReadEnabledState();
        StateSize = enabledSize;

        // The kernel leaves AMX tiles out of signal frames until a program asks for them. They come last.
        if (EnabledState.HasFlag(StateParts.TileData))
        {
            EnabledState &= ~StateParts.TileData;
            StateSize = X86Base.CpuId(StateLeaf, int.Log2((int)StateParts.TileData)).Ebx;
        }

        s_structuredFeatures = HasAvx ? X86Base.CpuId(StructuredFeatureLeaf, 0).Ebx : 0;
        TunedFor = Vendor = X86Base.CpuId(VendorLeaf, 0).Ebx == AmdVendorStart ? CpuVendor.Amd : CpuVendor.Intel;
    }

    public static StateParts EnabledState { get; }

    /// <summary>The bytes that <c>xsave</c> writes for <see cref="EnabledState"/>.</summary>
    public static int StateSize { get; }

    /// <summary>Any maker but AMD counts as Intel.</summary>
    public static CpuVendor Vendor { get; }

    /// <summary>
    /// Whose processors the emitted code is tuned for; it is correct on any. Set it before the engine starts.
    /// </summary>
    public static CpuVendor TunedFor { get; set; }

    /// <summary>The vendors disagree on branches with a 16-bit prefix.</summary>
    public static DecoderOptions DecoderOptions => Vendor == CpuVendor.Amd ? DecoderOptions.AMD : DecoderOptions.None;

    public static bool HasAvx => EnabledState.HasFlag(StateParts.Avx);

    public static bool HasAvx512 => EnabledState.HasFlag(StateParts.Avx512);

    public static int VectorCount => HasAvx512 ? 32 : 16;

    public static int VectorSize => HasAvx512 ? 64 : HasAvx ? 32 : 16;

    public static bool HasWideMasks => HasAvx512 && (s_structuredFeatures & Avx512ByteAndWord) != 0;

    public static bool HasBmi2 => (s_structuredFeatures & Bmi2) != 0;

    /// <summary>Whether programs may use <c>wrfsbase</c> and its kin.</summary>
    public static bool HasSegmentBaseInstructions =>
        (Invocation.Find(AuxiliaryType.Capabilities2) & SegmentBaseCapability) != 0;

    /// <summary>Knows only the common features. For any other it says no, whatever the processor has.</summary>
    public static bool IsKnownToHave(CpuidFeature feature) => feature switch
    {
        CpuidFeature.INTEL8086 or CpuidFeature.INTEL186 or CpuidFeature.INTEL386 or CpuidFeature.INTEL486
            or CpuidFeature.X64 or CpuidFeature.CMOV or CpuidFeature.CET_IBT or CpuidFeature.SSE
            or CpuidFeature.SSE2 => true,
        CpuidFeature.SSE3 or CpuidFeature.SSSE3 or CpuidFeature.SSE4_1 or CpuidFeature.SSE4_2 or CpuidFeature.POPCNT
            or CpuidFeature.AVX => HasAvx,
        CpuidFeature.AVX2 => (s_structuredFeatures & Avx2) != 0,
        CpuidFeature.BMI1 or CpuidFeature.LZCNT => (s_structuredFeatures & Bmi1) != 0,
        _ => feature == CpuidFeature.BMI2 && HasBmi2,
    };

    private static unsafe StateParts ReadEnabledState()
    {
        var a = new Assembler(64);
        a.xor(ecx, ecx);
        a.xgetbv();
        a.shl(rdx, 32);
        a.or(rax, rdx);
        a.ret();
        return ((delegate* unmanaged<StateParts>)Stub.Install(a).Address)();
    }
}
