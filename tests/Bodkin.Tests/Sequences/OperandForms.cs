using Iced.Intel;

namespace Bodkin.Tests.Sequences;

internal sealed record OperandForm(
    string Name, Func<Instruction, Slot, bool> Matches, CpuidFeature Feature = CpuidFeature.X64);

/// <summary>The operands that a translator must rewrite. Naming them keeps the generator from losing one.</summary>
internal static class OperandForms
{
    /// <summary>Kinds of instruction that can have both RIP-relative and segment operands.</summary>
    private static readonly OperandForm[] Encodings =
    [
        new("a high-byte register", (it, _) => it.Op1Register is >= Register.AH and <= Register.BH),
        new("an immediate", (it, _) => it is { Op0Kind: OpKind.Memory, Op1Kind: OpKind.Immediate32 }),
        new("a lock prefix", (it, _) => it.HasLockPrefix),
        new("push", (it, _) => it.Code == Code.Push_rm64),
        new("pop", (it, _) => it.Code == Code.Pop_rm64),
        new("lea", (it, _) => it.Mnemonic == Mnemonic.Lea),
        new("an indirect jump", (it, _) => it.IsJmpNearIndirect),
        new("an indirect call", (it, _) => it.IsCallNearIndirect),
        Needing(CpuidFeature.CMPXCHG16B),
        Needing(CpuidFeature.FPU),
        Needing(CpuidFeature.MMX),
        Needing(CpuidFeature.SSE2),
        Needing(CpuidFeature.AVX),
        Needing(CpuidFeature.BMI2),
        Needing(CpuidFeature.AVX512F),
    ];

    /// <summary>Kinds of instruction that can have only segment operands.</summary>
    private static readonly OperandForm[] SegmentOnly =
    [
        new("moffs", (it, _) => it.OpCode.Operands().Contains(OpCodeOperandKind.mem_offs)),
        new("a repeated movs", (it, _) => it is { HasRepPrefix: true, Op1Kind: OpKind.MemorySegRSI }),
        new("a 32-bit string address", (it, _) => it.Op1Kind == OpKind.MemorySegESI),
        new("a 32-bit base", (it, _) => it.MemoryBase.IsGPR32()),
        new("rsp as the base", (it, _) => it.MemoryBase == Register.RSP),
        new("an absolute address", (it, _) =>
            it is { Op0Kind: OpKind.Memory, MemoryBase: Register.None, MemoryIndex: Register.None }),
        new("xlat", (it, _) => it.Mnemonic == Mnemonic.Xlatb),
        new("maskmov", (it, _) => it.Op0Kind == OpKind.MemorySegRDI),
        new("a gather", (it, _) => it is { IsVsib: true, Encoding: EncodingKind.VEX }, CpuidFeature.AVX2),
        new("a scatter", (it, _) => it is { IsVsib: true, Op0Kind: OpKind.Memory }, CpuidFeature.AVX512F),
    ];

    private static readonly OperandForm RipRelative = new("RIP-relative", (it, _) => it.MemoryBase == Register.RIP);
    private static readonly OperandForm EipRelative = new("EIP-relative", (it, _) => it.MemoryBase == Register.EIP);

    private static readonly OperandForm[] Segments =
    [
        new("fs:", (it, _) => it.SegmentPrefix == Register.FS && HasMemoryOperand(it)),
        new("gs:", (it, _) => it.SegmentPrefix == Register.GS && HasMemoryOperand(it)),
    ];

    private static readonly OperandForm[] Distant =
    [
        new("2 GB before", (it, slot) => IsRelativeTo(Window.BeforeCode, it, slot)),
        new("2 GB after", (it, slot) => IsRelativeTo(Window.AfterCode, it, slot)),
    ];

    public static IReadOnlyList<OperandForm> All { get; } =
    [
        .. Pairs([.. Distant, .. Segments], Encodings),
        .. Pairs(Segments, [.. SegmentOnly, RipRelative, EipRelative]),
    ];

    private static OperandForm Needing(CpuidFeature feature) =>
        new(feature.ToString(), (it, _) => it.CpuidFeatures.Contains(feature), feature);

    private static bool HasMemoryOperand(Instruction instruction) =>
        Enumerable.Range(0, instruction.OpCount).Any(operand => instruction.GetOpKind(operand) >= OpKind.MemorySegSI);

    private static bool IsRelativeTo(Window window, Instruction instruction, Slot slot) =>
        instruction is { MemoryBase: Register.RIP, SegmentPrefix: Register.None }
        && slot.WindowOf(instruction.IPRelativeMemoryAddress) == window;

    private static IEnumerable<OperandForm> Pairs(OperandForm[] addresses, OperandForm[] kinds) =>
        from address in addresses
        from kind in kinds
        select new OperandForm(
            $"{address.Name} with {kind.Name}",
            (it, slot) => address.Matches(it, slot) && kind.Matches(it, slot),
            kind.Feature);
}
