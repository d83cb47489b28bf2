namespace Bodkin.Gpu.Spirv;

/// <summary>The form of an instruction.</summary>
/// <param name="Operands">Those that follow the result's type and the result.</param>
internal sealed record Form(string Name, bool HasType, bool HasResult, OperandKind[] Operands);

/// <summary>
/// What Bodkin knows of SPIR-V's instructions. The generated part has all of Khronos's grammar; this part chooses the
/// instructions that a module may hold.
/// </summary>
internal static partial class Grammar
{
    public const int HeaderLength = 5;
    public const string OpenClSet = "OpenCL.std";

    /// <summary>The forms of the supported instructions.</summary>
    public static IReadOnlyDictionary<Op, Form> Forms { get; } =
        Enum.GetValues<Op>().Where(IsSupported).ToDictionary(op => op, FormOf);

    public static bool IsType(this Op op) =>
        op != Op.TypeForwardPointer && Forms[op].Name.StartsWith("OpType", StringComparison.Ordinal);

    public static bool IsConstant(this Op op) => Forms[op].Name.Contains("Constant", StringComparison.Ordinal);

    public static bool IsAtomic(this Op op) => Forms[op].Name.StartsWith("OpAtomic", StringComparison.Ordinal);

    public static bool EndsBlock(this Op op) => op is >= Op.Branch and <= Op.Unreachable;

    // OpenCL's instructions. The grammar says how to decode the others, but not what they mean for the rewriter: where
    // one may stand in a module, whether it ends a block, or which memory it touches.
    private static bool IsSupported(Op op) => op
        is (>= Op.Nop and <= Op.TypeVector)
        or (>= Op.TypeImage and <= Op.TypeArray)
        or (>= Op.TypeStruct and <= Op.PtrAccessChain)
        or (>= Op.GenericPtrMemSemantics and <= Op.CopyObject)
        or Op.SampledImage or Op.ImageSampleExplicitLod or Op.ImageFetch
        or (>= Op.ImageRead and <= Op.ImageQuerySize)
        or (>= Op.ImageQueryLevels and <= Op.VectorTimesScalar)
        or (>= Op.Dot and <= Op.BitCount)
        or (>= Op.ControlBarrier and <= Op.Switch)
        or (>= Op.Return and <= Op.BuildNDRange)
        or (>= Op.NoLine and <= Op.AtomicFlagClear)
        or (>= Op.SizeOf and <= Op.GroupNonUniformLogicalXor)
        or (>= Op.CopyLogical and <= Op.PtrDiff)
        or Op.GroupNonUniformRotateKHR or Op.ReadClockKHR or Op.AssumeTrueKHR or Op.ExpectKHR
        or (>= Op.SDot and <= Op.SUDotAccSat)
        or (>= Op.SubgroupShuffleINTEL and <= Op.SubgroupImageBlockWriteINTEL)
        or Op.AtomicFMinEXT or Op.AtomicFMaxEXT or Op.AtomicFAddEXT
        or Op.DecorateString or Op.MemberDecorateString;

    private static Form FormOf(Op op)
    {
        ReadOnlySpan<OperandKind> all = OperandsOf(op);
        (bool hasType, bool hasResult) = (all.Contains(OperandKind.IdResultType), all.Contains(OperandKind.IdResult));
        return new Form($"Op{op}", hasType, hasResult, [.. all[((hasType ? 1 : 0) + (hasResult ? 1 : 0))..]]);
    }
}
