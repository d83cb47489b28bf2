using System.Runtime.InteropServices;
using Bodkin.Tests.Sequences;
using CsCheck;
using Iced.Intel;

namespace Bodkin.Tests.Taint;

/// <summary>Sequences in which all that an input byte changes is a flow that the rules promise to follow.</summary>
internal sealed class OracleBatch
{
    private const RflagsBits Conditions = ~RflagsBits.DF;

    private static readonly Layout Layout = new(Placement.Near, IsWritable: false);

    // These read or set control and status words, or move the top of the x87 stack by values.
    private static readonly Mnemonic[] Excluded =
    [
        Mnemonic.Ldmxcsr, Mnemonic.Vldmxcsr, Mnemonic.Stmxcsr, Mnemonic.Vstmxcsr, Mnemonic.Fldcw, Mnemonic.Fldenv,
        Mnemonic.Frstor, Mnemonic.Fninit, Mnemonic.Fptan, Mnemonic.Fsincos, Mnemonic.Fnstsw,
    ];

    private static readonly Code[] Usable = [.. Opcodes.All.Where(code => !IsLeftOut(code))];

    private static readonly Code[] Everyday =
        [.. Usable.Where(code => code.ToOpCode() is { Encoding: EncodingKind.Legacy, Table: OpCodeTableKind.Normal })];

    private readonly List<MachineState> starts = [];

    /// <summary>One of several parts that between them have each opcode alone, followed by longer sequences.</summary>
    public OracleBatch(int part, int parts, int longer)
    {
        foreach (var code in Usable.Where((_, index) => index % parts == part))
        {
            Assert.True(TryAddAlone(code), $"The oracle finds no fair operands for {code}.");
        }

        Singles = Code.Count;
        var random = Choices.FromSeed((ulong)part);
        while (Code.Count < Singles + longer)
        {
            TryAdd(random, [.. Enumerable.Range(0, 8).Select(_ => random.Pick(random.OneIn(3) ? Usable : Everyday))]);
        }

        Assert.InRange(Code.Count, 0, Layout.Capacity);
    }

    private OracleBatch()
    {
    }

    public List<CodeBuffer> Code { get; } = [];

    public int Singles { get; }

    /// <summary>The only opcodes that no batch has. The mask of a store is part of its address.</summary>
    public static bool IsLeftOut(Code code) =>
        Excluded.Contains(code.Mnemonic())
        || $"{code.Mnemonic()}".Contains("scatter", StringComparison.Ordinal)
        || (IsMaskedMove(code.Mnemonic())
            && code.ToOpCode().Op0Kind is OpCodeOperandKind.mem or OpCodeOperandKind.seg_rDI);

    /// <summary>Whether an opcode could be in a batch, whichever CPU this is.</summary>
    public static bool HasFairOperands(Code code) =>
        !Excluded.Contains(code.Mnemonic()) && new OracleBatch().TryAddAlone(code);

    public void Write(string path)
    {
        var random = Choices.FromSeed(0);
        var windows = Layout.Windows[1..].Select(window => Layout.Address(window, 0));
        using var file = File.Create(path);
        file.Write(MemoryMarshal.AsBytes<ulong>([Layout.Code, 0, (ulong)Code.Count, Layout.UnmappedPage, .. windows]));
        foreach (var code in Code)
        {
            byte[] slot = [.. Enumerable.Range(0, Layout.SlotSize).Select(_ => (byte)random.Next())];
            code.ToArray().CopyTo(slot, Layout.WindowSize);
            file.Write(slot);
        }

        file.Write(MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(starts)));
    }

    private static IEnumerable<Register> Registers(Instruction instruction) =>
        Enumerable.Range(0, instruction.OpCount).Select(instruction.GetOpRegister);

    // The flags and the stack pointer have no tags, and the mask of a store is part of its address.
    private static bool IsFair(Instruction[] all, bool isAlone) =>
        all.All(one => (isAlone || (one.RflagsRead & Conditions) == 0)
            && (one.Code == Iced.Intel.Code.Mov_r64_imm64
                || !Registers(one).Any(r => r.GetFullRegister() == Register.RSP))
            && !(one.Op0Kind != OpKind.Register && (one.HasOpMask || IsMaskedMove(one.Mnemonic))))
        && !(all.Any(one => one.CpuidFeatures[0] is CpuidFeature.FPU or CpuidFeature.FPU287 or CpuidFeature.FPU387)
            && all.Any(one => one.Mnemonic == Mnemonic.Emms || Registers(one).Any(register => register.IsMM())));

    private static bool IsMaskedMove(Mnemonic mnemonic) => $"{mnemonic}".Contains("askmov", StringComparison.Ordinal);

    /// <summary>An instruction that faults has no effect, and the bytes in the code are not marked.</summary>
    private static bool ShowsTooLittle(Step step, Slot slot)
    {
        var draft = InstructionDraft.Choose(step.Code, slot, Choices.FromSeed(step.Seed));
        var size = (ulong)draft.Instruction.MemorySize.GetSize();
        var isDivision = draft.Instruction.Mnemonic is Mnemonic.Div or Mnemonic.Idiv;
        var isAimedWrongly = draft.Target is { } target
            && (slot.WindowOf(target) is null or Window.InCode || (size >= 16 && target % size != 0));
        return isAimedWrongly
            || (isDivision && (draft.Instruction.Op0Register.GetFullRegister() is Register.RAX or Register.RDX
                || !draft.SetUp.Any(one => one is { Op0Register: Register.RDX, Immediate64: 0 })));
    }

    /// <summary>The opcode is the seed, so it gets the same operands whichever others the CPU has.</summary>
    private bool TryAddAlone(Code code)
    {
        var own = Choices.FromSeed((ulong)code);
        return Enumerable.Range(0, 200).Any(_ => TryAdd(own, [code]));
    }

    private bool TryAdd(PCG source, Code[] opcodes)
    {
        var slot = Slot.Choose(Layout, Code.Count, source);
        Step[] steps = [.. opcodes.Select(code => new Step(code, Shape.Straight, source.Next64()))];
        var code = new SequenceAssembler(slot).Assemble(new Sequence(0, steps));
        if (!IsFair([.. code.Decode()], steps.Length == 1) || (steps is [var only] && ShowsTooLittle(only, slot)))
        {
            return false;
        }

        Code.Add(code);
        starts.Add(MachineState.Generate(source) with { FsBase = slot.FsBase, GsBase = slot.GsBase });
        return true;
    }
}
