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

/// <summary>What this processor and kernel support.</summary>
/// <remarks>A hypervisor takes microseconds over each <c>cpuid</c>, so few questions are asked.</remarks>
internal static class Cpu
{
    private const int VendorLeaf = 0;
    private const int FeatureLeaf = 1;
    private const int StateLeaf = 0xD;
    private const int StructuredFeatureLeaf = 7;
    private const int XsaveEnabled = 1 << 27;
    private const int Bmi2 = 1 << 8;
    private const int Avx512ByteAndWord = 1 << 30;
    private const int AmdVendorStart = 'A' | ('u' << 8) | ('t' << 16) | ('h' << 24);
    private const ulong SegmentBaseCapability = 2;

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

        int features = HasAvx ? X86Base.CpuId(StructuredFeatureLeaf, 0).Ebx : 0;
        (HasWideMasks, HasBmi2) = (HasAvx512 && (features & Avx512ByteAndWord) != 0, (features & Bmi2) != 0);
        IsAmd = X86Base.CpuId(VendorLeaf, 0).Ebx == AmdVendorStart;
    }

    public static StateParts EnabledState { get; }

    /// <summary>The bytes that <c>xsave</c> writes for <see cref="EnabledState"/>.</summary>
    public static int StateSize { get; }

    public static bool IsAmd { get; }

    /// <summary>The vendors disagree on branches with a 16-bit prefix.</summary>
    public static DecoderOptions DecoderOptions => IsAmd ? DecoderOptions.AMD : DecoderOptions.None;

    public static bool HasAvx => EnabledState.HasFlag(StateParts.Avx);

    public static bool HasAvx512 => EnabledState.HasFlag(StateParts.Avx512);

    public static int VectorCount => HasAvx512 ? 32 : 16;

    public static int VectorSize => HasAvx512 ? 64 : HasAvx ? 32 : 16;

    public static bool HasWideMasks { get; }

    public static bool HasBmi2 { get; }

    /// <summary>Whether programs may use <c>wrfsbase</c> and its kin.</summary>
    public static bool HasSegmentBaseInstructions =>
        (Invocation.Find(AuxiliaryType.Capabilities2) & SegmentBaseCapability) != 0;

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
