using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>
/// Vector moves that are controlled by run-time values. An element also gets the tags of the index or the condition
/// that chose it, except where that says which memory is meant.
/// </summary>
internal static class SelectionRules
{
    public static void AddTo(RuleTable table)
    {
        table.AddSized(ShuffleBytes, b: "pshufb");
        table.AddSized(Either(ShuffleRules.ByFours, x => WithinLanes(x, shift: 0)), d: "permilps");
        table.AddSized(Either(ShuffleRules.ByTwos, x => WithinLanes(x, shift: 1)), q: "permilpd");
        table.AddSized(
            Either(ShuffleRules.ByFours, x => LookUp(x, indexes: x[1], x[2], x[2])),
            "permb", "permw", "permd permps", "permq permpd");
        table.AddSized(
            x => LookUp(x, indexes: x[0], x[1], x[2]), "permi2b", "permi2w", "permi2d permi2ps", "permi2q permi2pd");
        table.AddSized(
            x => LookUp(x, indexes: x[1], x[0], x[2]), "permt2b", "permt2w", "permt2d permt2ps", "permt2q permt2pd");
        table.AddSized(Blend, b: "pblendvb", d: "blendvps", q: "blendvpd");
        table.AddSized(BlendByMask, "pblendmb", "pblendmw", "pblendmd blendmps", "pblendmq blendmpd");
        table.AddSized(MaskedMove, d: "maskmovps pmaskmovd", q: "maskmovpd pmaskmovq");
        table.AddSized(x => MaskedStore(x, x[0], data: x[1], mask: x[2]), b: "maskmovq maskmovdqu");
        table.AddSized(Compress, "pcompressb", "pcompressw", "pcompressd compressps", "pcompressq compresspd");
        table.AddSized(Expand, "pexpandb", "pexpandw", "pexpandd expandps", "pexpandq expandpd");
        table.AddSized(
            Gather, d: "pgatherdd pgatherqd gatherdps gatherqps", q: "pgatherdq pgatherqq gatherdpd gatherqpd");
        table.AddSized(
            Scatter,
            d: "pscatterdd pscatterqd scatterdps scatterqps",
            q: "pscatterdq pscatterqq scatterdpd scatterqpd");
    }

    private static Action<Operands> Either(Action<Operands> withImmediate, Action<Operands> without) =>
        x => (x.HasImmediate ? withImmediate : without)(x);

    /// <summary>Fills the target with the elements that the low byte of each control chooses.</summary>
    private static void Choose(Operands x, Cells controls, Func<int, int, Cells> source) => x.Permute(i =>
    {
        Cells control = controls[i * x.Size];
        x.Mix(x[0].Element(i, x.Size), control);
        return source(i, (int)x.Value(control));
    });

    private static Cells InLane(Operands x, int element, int index) =>
        x.First.Element((element & -x.PerLane) + (index % x.PerLane), x.Size);

    private static void ShuffleBytes(Operands x) =>
        Choose(x, x.Last, (i, control) => (sbyte)control < 0 ? Cells.None : InLane(x, i, control));

    private static void WithinLanes(Operands x, int shift) =>
        Choose(x, x.Last, (i, control) => InLane(x, i, control >> shift));

    private static void LookUp(Operands x, Cells indexes, Cells low, Cells high)
    {
        int count = x[0].Length / x.Size;
        Choose(x, indexes, (_, index) => ((index & count) == 0 ? low : high).Element(index % count, x.Size));
    }

    private static void Blend(Operands x)
    {
        bool isLegacy = x.Instruction.Encoding == EncodingKind.Legacy;
        (Cells first, Cells second, Cells mask) = isLegacy ? (x[0], x[1], Cells.Of(Register.XMM0)) : (x[1], x[2], x[3]);
        Choose(x, mask.From(x.Size - 1), (i, control) => ((sbyte)control < 0 ? second : first).Element(i, x.Size));
    }

    private static void BlendByMask(Operands x)
    {
        x.Masked = Cells.None;
        x.Permute(i =>
        {
            x.Mix(x[0].Element(i, x.Size), x.MaskOf(i));
            return (x.IsEnabled(i) ? x[2] : x.Instruction.ZeroingMasking ? Cells.None : x[1]).Element(i, x.Size);
        });
    }

    private static void MaskedMove(Operands x)
    {
        if (x[0].IsMemory)
        {
            MaskedStore(x, x[0], data: x[2], mask: x[1]);
            return;
        }

        x.Permute(i =>
        {
            Cells condition = x[1].Element(i, x.Size);
            x.Mix(x[0].Element(i, x.Size), x.FollowsAddresses ? condition[x.Size - 1] : Cells.None);
            return x.IsNegative(condition) ? x[2].Element(i, x.Size) : Cells.None;
        });
    }

    private static void MaskedStore(Operands x, Cells memory, Cells data, Cells mask)
    {
        for (int i = 0; i < data.Length / x.Size; i++)
        {
            if (x.IsNegative(mask.Element(i, x.Size)))
            {
                x.Move(memory.Element(i, x.Size), data.Element(i, x.Size));
            }
        }
    }

    private static void Compress(Operands x)
    {
        (Cells target, x.Masked, int count) = (x.Target, Cells.None, 0);
        for (int i = 0; i < target.Length / x.Size; i++)
        {
            if (x.IsEnabled(i))
            {
                x.Move(target.Element(count++, x.Size), x[1].Element(i, x.Size));
            }
        }

        if (!target.IsMemory)
        {
            Cells rest = target.From(count * x.Size);
            x.Move(rest, x.Instruction.ZeroingMasking ? Cells.None : rest);
            MixMask(x, target);
        }
    }

    private static void Expand(Operands x)
    {
        int count = 0;
        x.Permute(i => x.IsEnabled(i) ? x[1].Element(count++, x.Size) : Cells.None);
        MixMask(x, x[0]);
    }

    private static void MixMask(Operands x, Cells target) =>
        x.Mix(target, Cells.Of(x.Instruction.OpMask).Low(((target.Length / x.Size) + 7) / 8));

    private static void Gather(Operands x)
    {
        bool isMaskVector = !x.Instruction.HasOpMask;
        (Cells target, int count) = (x.Target, ElementCount(x, x[0]));
        for (int i = 0; i < count; i++)
        {
            Cells element = target.Element(i, x.Size);
            Cells condition = isMaskVector ? x[2].Element(i, x.Size)[x.Size - 1] : x.MaskOf(i);
            bool isEnabled = isMaskVector ? x.IsNegative(condition) : x.IsEnabled(i);
            x.Move(element, isEnabled ? Scattered(x, i) : element);
            x.Mix(element, x.FollowsAddresses ? condition : Cells.None);
            x.Mix(element, x.FollowsAddresses && isEnabled ? IndexOf(x, i) : Cells.None);
        }

        x.Write(isMaskVector ? x.Instruction.Op2Register : x.Instruction.OpMask);
    }

    // Where elements overlap, the later one wins. The flows are stored in the same order, so its tags win too.
    private static void Scatter(Operands x)
    {
        for (int i = 0; i < ElementCount(x, x[1]); i++)
        {
            if (x.IsEnabled(i))
            {
                x.Move(Scattered(x, i), x[1].Element(i, x.Size));
            }
        }

        x.Write(x.Instruction.OpMask);
    }

    private static int IndexSize(Operands x) => x.Instruction.IsVsib64 ? sizeof(long) : sizeof(int);

    private static Cells IndexOf(Operands x, int element) =>
        Cells.Of(x.Instruction.MemoryIndex).Element(element, IndexSize(x));

    private static int ElementCount(Operands x, Cells data) =>
        Math.Min(data.Length / x.Size, x.Instruction.MemoryIndex.GetSize() / IndexSize(x));

    private static Cells Scattered(Operands x, int element)
    {
        ulong bits = x.Value(IndexOf(x, element));
        long index = x.Instruction.IsVsib64 ? (long)bits : (int)bits;
        var address = Address.Of(x.Instruction);
        return x.Memory(address.Plus(index * address.Scale) with { Index = Register.None }, x.Size);
    }
}
