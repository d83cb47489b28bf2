using System.Globalization;

namespace Bodkin.Gpu.Spirv;

/// <summary>The form of an instruction.</summary>
/// <param name="Required">
/// A letter for each operand: <c>i</c> an id, <c>n</c> a literal word, <c>s</c> a string.
/// </param>
/// <param name="Tail">Operands that may follow, any number of times.</param>
internal sealed record Form(string Name, bool HasType, bool HasResult, string Required, string Tail);

/// <summary>The instructions that an OpenCL module may hold.</summary>
internal static class Grammar
{
    // A row has the first of some consecutive opcodes, their form and their names. In the form, T is the result's type,
    // R the result, and a bar starts the tail. Image operands start with a mask, m, which is a literal and optional.
    private const string Table = """
        0 - Nop; 1 TR Undef; 2 s SourceContinued; 3 nn|n Source; 4 s SourceExtension; 5 is Name; 6 ins MemberName;
        7 Rs String; 8 inn Line; 10 s Extension; 11 Rs ExtInstImport; 12 TRin|i ExtInst; 14 nn MemoryModel;
        15 nis|i EntryPoint; 16 in|n ExecutionMode; 17 n Capability; 19 R TypeVoid TypeBool; 21 Rnn TypeInt;
        22 Rn TypeFloat; 23 Rin TypeVector; 25 Rinnnnnn|n TypeImage; 26 R TypeSampler; 27 Ri TypeSampledImage;
        28 Rii TypeArray; 30 R|i TypeStruct; 31 Rs TypeOpaque; 32 Rni TypePointer; 33 Ri|i TypeFunction;
        34 R TypeEvent TypeDeviceEvent TypeReserveId TypeQueue; 38 Rn TypePipe; 39 in TypeForwardPointer;
        41 TR ConstantTrue ConstantFalse; 43 TRn|n Constant; 44 TR|i ConstantComposite; 45 TRnnn ConstantSampler;
        46 TR ConstantNull; 48 TR SpecConstantTrue SpecConstantFalse; 50 TRn|n SpecConstant;
        51 TR|i SpecConstantComposite; 52 TRn|i SpecConstantOp; 54 TRni Function; 55 TR FunctionParameter;
        56 - FunctionEnd; 57 TRi|i FunctionCall; 59 TRn|i Variable; 60 TRiii ImageTexelPointer; 61 TRi|n Load;
        62 ii|n Store CopyMemory; 64 iii|n CopyMemorySized; 65 TRi|i AccessChain InBoundsAccessChain;
        67 TRii|i PtrAccessChain; 69 TRi GenericPtrMemSemantics; 70 TRii|i InBoundsPtrAccessChain; 71 in|n Decorate;
        72 inn|n MemberDecorate; 73 R DecorationGroup; 74 i|i GroupDecorate; 75 i|in GroupMemberDecorate;
        77 TRii VectorExtractDynamic; 78 TRiii VectorInsertDynamic; 79 TRii|n VectorShuffle;
        80 TR|i CompositeConstruct; 81 TRi|n CompositeExtract; 82 TRii|n CompositeInsert; 83 TRi CopyObject;
        86 TRii SampledImage; 88 TRiin|i ImageSampleExplicitLod; 95 TRiim|i ImageFetch; 98 TRiim|i ImageRead;
        99 iiim|i ImageWrite; 100 TRi Image ImageQueryFormat ImageQueryOrder; 103 TRii ImageQuerySizeLod;
        104 TRi ImageQuerySize; 106 TRi ImageQueryLevels ImageQuerySamples;
        109 TRi ConvertFToU ConvertFToS ConvertSToF ConvertUToF UConvert SConvert FConvert QuantizeToF16 ConvertPtrToU
            SatConvertSToU SatConvertUToS ConvertUToPtr PtrCastToGeneric GenericCastToPtr;
        123 TRin GenericCastToPtrExplicit; 124 TRi Bitcast; 126 TRi SNegate FNegate;
        128 TRii IAdd FAdd ISub FSub IMul FMul UDiv SDiv FDiv UMod SRem SMod FRem FMod VectorTimesScalar;
        148 TRii Dot IAddCarry ISubBorrow UMulExtended SMulExtended;
        154 TRi Any All IsNan IsInf IsFinite IsNormal SignBitSet;
        161 TRii LessOrGreater Ordered Unordered LogicalEqual LogicalNotEqual LogicalOr LogicalAnd;
        168 TRi LogicalNot; 169 TRiii Select;
        170 TRii IEqual INotEqual UGreaterThan SGreaterThan UGreaterThanEqual SGreaterThanEqual ULessThan SLessThan
            ULessThanEqual SLessThanEqual FOrdEqual FUnordEqual FOrdNotEqual FUnordNotEqual FOrdLessThan FUnordLessThan
            FOrdGreaterThan FUnordGreaterThan FOrdLessThanEqual FUnordLessThanEqual FOrdGreaterThanEqual
            FUnordGreaterThanEqual;
        194 TRii ShiftRightLogical ShiftRightArithmetic ShiftLeftLogical BitwiseOr BitwiseXor BitwiseAnd; 200 TRi Not;
        201 TRiiii BitFieldInsert; 202 TRiii BitFieldSExtract BitFieldUExtract; 204 TRi BitReverse BitCount;
        224 iii ControlBarrier; 225 ii MemoryBarrier; 227 TRiii AtomicLoad; 228 iiii AtomicStore;
        229 TRiiii AtomicExchange; 230 TRiiiiii AtomicCompareExchange AtomicCompareExchangeWeak;
        232 TRiii AtomicIIncrement AtomicIDecrement;
        234 TRiiii AtomicIAdd AtomicISub AtomicSMin AtomicUMin AtomicSMax AtomicUMax AtomicAnd AtomicOr AtomicXor;
        245 TR|ii Phi; 246 iin|n LoopMerge; 247 in SelectionMerge; 248 R Label; 249 i Branch;
        250 iii|n BranchConditional; 251 ii|ni Switch; 253 - Return; 254 i ReturnValue; 255 - Unreachable;
        256 in LifetimeStart LifetimeStop; 259 TRiiiiii GroupAsyncCopy; 260 iii GroupWaitEvents;
        261 TRii GroupAll GroupAny; 263 TRiii GroupBroadcast;
        264 TRini GroupIAdd GroupFAdd GroupFMin GroupUMin GroupSMin GroupFMax GroupUMax GroupSMax;
        274 TRiiii ReadPipe WritePipe; 276 TRiiiiii ReservedReadPipe ReservedWritePipe;
        278 TRiiii ReserveReadPipePackets ReserveWritePipePackets; 280 iiii CommitReadPipe CommitWritePipe;
        282 TRi IsValidReserveId; 283 TRiii GetNumPipePackets GetMaxPipePackets;
        285 TRiiiii GroupReserveReadPipePackets GroupReserveWritePipePackets;
        287 iiiii GroupCommitReadPipe GroupCommitWritePipe; 291 TRiiii EnqueueMarker; 292 TRiiiiiiiiii|i EnqueueKernel;
        293 TRiiiii GetKernelNDrangeSubGroupCount GetKernelNDrangeMaxSubGroupSize;
        295 TRiiii GetKernelWorkGroupSize GetKernelPreferredWorkGroupSizeMultiple; 297 i RetainEvent ReleaseEvent;
        299 TR CreateUserEvent; 300 TRi IsValidEvent; 301 ii SetUserEventStatus; 302 iii CaptureEventProfilingInfo;
        303 TR GetDefaultQueue; 304 TRiii BuildNDRange; 317 - NoLine; 318 TRiii AtomicFlagTestAndSet;
        319 iii AtomicFlagClear; 321 TRi SizeOf; 322 R TypePipeStorage; 323 TRnnn ConstantPipeStorage;
        324 TRi CreatePipeFromPipeStorage; 325 TRiiiii GetKernelLocalSizeForSubgroupCount;
        326 TRiiii GetKernelMaxNumSubgroups; 327 R TypeNamedBarrier; 328 TRi NamedBarrierInitialize;
        329 iii MemoryNamedBarrier; 330 s ModuleProcessed; 331 in|i ExecutionModeId DecorateId;
        333 TRi GroupNonUniformElect; 334 TRii GroupNonUniformAll GroupNonUniformAny GroupNonUniformAllEqual;
        337 TRiii GroupNonUniformBroadcast;
        338 TRii GroupNonUniformBroadcastFirst GroupNonUniformBallot GroupNonUniformInverseBallot;
        341 TRiii GroupNonUniformBallotBitExtract; 342 TRini GroupNonUniformBallotBitCount;
        343 TRii GroupNonUniformBallotFindLSB GroupNonUniformBallotFindMSB;
        345 TRiii GroupNonUniformShuffle GroupNonUniformShuffleXor GroupNonUniformShuffleUp GroupNonUniformShuffleDown;
        349 TRini|i GroupNonUniformIAdd GroupNonUniformFAdd GroupNonUniformIMul GroupNonUniformFMul GroupNonUniformSMin
            GroupNonUniformUMin GroupNonUniformFMin GroupNonUniformSMax GroupNonUniformUMax GroupNonUniformFMax
            GroupNonUniformBitwiseAnd GroupNonUniformBitwiseOr GroupNonUniformBitwiseXor GroupNonUniformLogicalAnd
            GroupNonUniformLogicalOr GroupNonUniformLogicalXor;
        400 TRi CopyLogical; 401 TRii PtrEqual PtrNotEqual PtrDiff; 4431 TRiii|i GroupNonUniformRotateKHR;
        4450 TRii|n SDot UDot SUDot; 4453 TRiii|n SDotAccSat UDotAccSat SUDotAccSat; 5056 TRi ReadClockKHR;
        5571 TRii SubgroupShuffleINTEL; 5572 TRiii SubgroupShuffleDownINTEL SubgroupShuffleUpINTEL;
        5574 TRii SubgroupShuffleXorINTEL; 5575 TRi SubgroupBlockReadINTEL; 5576 ii SubgroupBlockWriteINTEL;
        5577 TRii SubgroupImageBlockReadINTEL; 5578 iii SubgroupImageBlockWriteINTEL;
        5614 TRiiii AtomicFMinEXT AtomicFMaxEXT; 5630 i AssumeTrueKHR; 5631 TRii ExpectKHR; 5632 in|n DecorateString;
        5633 inn|n MemberDecorateString; 6035 TRiiii AtomicFAddEXT
        """;

    public static IReadOnlyDictionary<Op, Form> Forms { get; } = ReadTable();

    public static bool IsType(this Op op) =>
        op != Op.TypeForwardPointer && Forms[op].Name.StartsWith("OpType", StringComparison.Ordinal);

    public static bool IsConstant(this Op op) => Forms[op].Name.Contains("Constant", StringComparison.Ordinal);

    public static bool IsAtomic(this Op op) => Forms[op].Name.StartsWith("OpAtomic", StringComparison.Ordinal);

    public static bool EndsBlock(this Op op) => op is >= Op.Branch and <= Op.Unreachable;

    public static bool EndsInLiteral(this OpenClOp op) => op is OpenClOp.Vloadn or OpenClOp.VloadHalfn
        or OpenClOp.VloadaHalfn or OpenClOp.VstoreHalfR or OpenClOp.VstoreHalfnR or OpenClOp.VstoreaHalfnR;

    private static Dictionary<Op, Form> ReadTable()
    {
        Dictionary<Op, Form> forms = [];
        foreach (string row in Table.Split(';'))
        {
            string[] words = row.Split([' ', '\n'], StringSplitOptions.RemoveEmptyEntries);
            var op = (Op)int.Parse(words[0], CultureInfo.InvariantCulture);
            string[] parts = words[1].TrimStart('-', 'T', 'R').Split('|');
            foreach (string name in words[2..])
            {
                forms.Add(op++, new Form(
                    $"Op{name}", words[1].Contains('T'), words[1].Contains('R'), parts[0],
                    parts is [_, var t] ? t : ""));
            }
        }

        return forms;
    }
}
