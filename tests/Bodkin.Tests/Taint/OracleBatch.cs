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

    private static readonly Code[] Usable = [.. Opcodes.All.Where(code => !Excluded.Contains(code.Mnemonic()))];

    private static readonly Code[] Everyday =
        [.. Usable.Where(code => code.ToOpCode() is { Encoding: EncodingKind.Legacy, Table: OpCodeTableKind.Normal })];

    private readonly List<MachineState> starts = [];
    private readonly PCG random;

    /// <summary>One of several parts that between them have each opcode alone, followed by longer sequences.</summary>
    public OracleBatch(int part, int parts, int longer)
    {
        random = Choices.FromSeed((ulong)part);
        foreach (var code in Usable.Where((_, index) => index % parts == part).Take(Layout.Capacity - longer))
        {
            Add(() => [code]);
        }

        Singles = Code.Count;
        for (var i = 0; i < longer; i++)
        {
            Add(() => [.. Enumerable.Range(0, 8).Select(_ => random.Pick(random.OneIn(3) ? Usable : Everyday))]);
        }
    }

    public List<CodeBuffer> Code { get; } = [];

    public int Singles { get; }

    public void Write(string path)
    {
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
            && !(one.Op0Kind != OpKind.Register && (one.HasOpMask || $"{one.Mnemonic}".Contains("askmov"))))
        && !(all.Any(one => one.CpuidFeatures[0] is CpuidFeature.FPU or CpuidFeature.FPU287 or CpuidFeature.FPU387)
            && all.Any(one => one.Mnemonic == Mnemonic.Emms || Registers(one).Any(register => register.IsMM())));

    private void Add(Func<Code[]> choose)
    {
        var slot = Slot.Choose(Layout, Code.Count, random);
        for (var attempt = 0; attempt < 50; attempt++)
        {
            Step[] steps = [.. choose().Select(code => new Step(code, Shape.Straight, random.Next64()))];
            var code = new SequenceAssembler(slot).Assemble(new Sequence(0, steps));
            if (IsFair([.. code.Decode()], steps.Length == 1))
            {
                Code.Add(code);
                starts.Add(MachineState.Generate(random) with { FsBase = slot.FsBase, GsBase = slot.GsBase });
                return;
            }
        }
    }
}
