using Iced.Intel;

namespace Bodkin.Tests.Sequences;

/// <summary>Every opcode in Iced's tables that this CPU runs, and whose result depends on its inputs alone.</summary>
internal static class Opcodes
{
    private static readonly Mnemonic[] Excluded =
    [
        // These show descriptor tables, or the address of the last x87 instruction.
        Mnemonic.Sgdt, Mnemonic.Sidt, Mnemonic.Sldt, Mnemonic.Str, Mnemonic.Smsw, Mnemonic.Lar, Mnemonic.Lsl,
        Mnemonic.Verr, Mnemonic.Verw, Mnemonic.Fnstenv, Mnemonic.Fnsave,

        // With random data these would load segment registers, or set the trap and alignment-check flags.
        Mnemonic.Lfs, Mnemonic.Lgs, Mnemonic.Lss, Mnemonic.Popf, Mnemonic.Popfq,
    ];

    private static readonly OpCodeOperandKind[] SegmentRegisters =
        [OpCodeOperandKind.seg_reg, OpCodeOperandKind.fs, OpCodeOperandKind.gs];

    /// <summary>What <see cref="All"/> would be on a CPU with every feature.</summary>
    public static Code[] OnAnyCpu { get; } = [.. Enum.GetValues<Code>().Where(code => IsUsable(code.ToOpCode()))];

    public static Code[] All { get; } = [.. OnAnyCpu.Where(code => code.CpuidFeatures().All(HostCpu.Has))];

    /// <summary>Families that need a rewrite of their own, and are too small to come up often by chance.</summary>
    public static Code[][] Families { get; } =
    [
        .. new Func<OpCodeInfo, bool>[]
        {
            opcode => opcode.Code.IsStringInstruction(),
            opcode => opcode.IsStackInstruction,
            opcode => opcode.CanUseLockPrefix,
            opcode => opcode.Mnemonic is Mnemonic.Cmpxchg8b or Mnemonic.Cmpxchg16b or Mnemonic.Cmpxchg,
            opcode => opcode.Mnemonic is Mnemonic.Lea or Mnemonic.Xlatb,
            opcode => opcode.Mnemonic is Mnemonic.Push or Mnemonic.Pop && TakesMemory(opcode),
            opcode => Takes(opcode, OpCodeOperandKind.r8_reg),
            opcode => Takes(opcode, OpCodeOperandKind.mem_offs),
            opcode => Takes(opcode, OpCodeOperandKind.seg_rDI),
            opcode => Takes(opcode, OpCodeOperandKind.r32_vvvv) || Takes(opcode, OpCodeOperandKind.r64_vvvv),
            opcode => opcode.Operands().Any(OperandKinds.IsVectorIndexed),
            opcode => opcode.Encoding == EncodingKind.Legacy && opcode.Table == OpCodeTableKind.Normal,
        }
        .Select(belongs => All.Where(code => belongs(code.ToOpCode())).ToArray())
        .Where(family => family.Length > 0),
    ];

    public static Code[] ConditionalBranches { get; } =
    [
        .. Enum.GetValues<Code>().Where(code =>
            code.FlowControl() == FlowControl.ConditionalBranch && IsPortable(code.ToOpCode())
            && code.ToOpCode().Op0Kind is OpCodeOperandKind.br64_1 or OpCodeOperandKind.br64_4),
    ];

    public static bool TakesMemory(OpCodeInfo opcode) => opcode.Operands().Any(OperandKinds.AllowsMemory);

    private static bool Takes(OpCodeInfo opcode, OpCodeOperandKind kind) => opcode.Operands().Contains(kind);

    private static bool IsPortable(OpCodeInfo opcode) =>
        opcode is { IsInstruction: true, Mode64: true, IntelDecoder64: true, AmdDecoder64: true }
        && opcode.DecoderOption == DecoderOptions.None
        && opcode.Code.CpuidFeatures().All(HostCpu.MayHave);

    private static bool IsUsable(OpCodeInfo opcode) =>
        IsPortable(opcode)
        && opcode is { Cpl3: true, IsPrivileged: false, IsSaveRestore: false, IsReservedNop: false, Fwait: false }
        && opcode.Code.FlowControl() == FlowControl.Next
        && !Excluded.Contains(opcode.Mnemonic)
        && !opcode.Operands().Intersect(SegmentRegisters).Any();
}
