using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>Vector moves that keep their bytes in order: loads, stores, broadcasts, inserts and extensions.</summary>
internal static class VectorMoveRules
{
    private const int Half = 8;
    private const int LegacyVectors = 16;

    public static Action<Operands> Move { get; } = x => x.Move(x.Target, x[1]);

    public static void AddTo(RuleTable table)
    {
        table.AddSized(
            Move,
            b: "movdqa movdqu movdqu8 lddqu movntdq movntdqa movntq movntps movntpd movq2dq movdq2q",
            w: "movdqu16",
            d: "movaps movups movdqa32 movdqu32",
            q: "movapd movupd movdqa64 movdqu64");
        table.AddSized(MoveLow, "kmovb", "kmovw movw", "kmovd movd movntss", "kmovq movq movntsd");
        table.AddSized(MoveScalar, w: "movsh", d: "movss", q: "movsd");
        table.Add(x => MoveHalf(x, to: 0, from: 0), "movlps movlpd");
        table.Add(x => MoveHalf(x, to: 1, from: 0), "movhps movhpd movlhps");
        table.Add(x => MoveHalf(x, to: 0, from: 1), "movhlps");
        table.AddSized(Insert, "pinsrb", "pinsrw", "pinsrd", "pinsrq");
        table.Add(InsertSingle, "insertps");
        table.AddSized(Extract, "pextrb", "pextrw", "pextrd extractps", "pextrq");
        table.AddSized(
            InsertLanes,
            d: "insertf128 inserti128 insertf32x4 inserti32x4 insertf32x8 inserti32x8",
            q: "insertf64x2 inserti64x2 insertf64x4 inserti64x4");
        table.AddSized(
            x => x.Move(x.Target, Chosen(x[1], x.Immediate, x[0].Length)),
            d: "extractf128 extracti128 extractf32x4 extracti32x4 extractf32x8 extracti32x8",
            q: "extractf64x2 extracti64x2 extractf64x4 extracti64x4");
        table.AddSized(
            x => Broadcast(x, x.Size),
            "pbroadcastb", "pbroadcastw", "pbroadcastd broadcastss", "pbroadcastq broadcastsd");
        table.AddSized(x => Broadcast(x, 2 * x.Size), d: "broadcastf32x2 broadcasti32x2");
        table.AddSized(
            x => Broadcast(x, x[1].Length),
            d: "broadcastf128 broadcasti128 broadcastf32x4 broadcasti32x4 broadcastf32x8 broadcasti32x8",
            q: "broadcastf64x2 broadcasti64x2 broadcastf64x4 broadcasti64x4");
        table.AddSized(x => x.Permute(_ => x[1].Low(x.Size == 8 ? 1 : 2)), d: "pbroadcastmw2d", q: "pbroadcastmb2q");
        table.AddSized(Unite, w: "kunpckbw", d: "kunpckwd", q: "kunpckdq");
        table.Add(x => ClearVectors(x, from: Register.XMM0.GetSize()), "vzeroupper");
        table.Add(x => ClearVectors(x, from: 0), "vzeroall");
        AddResizing(table);
    }

    private static void AddResizing(RuleTable table)
    {
        const string Letters = "bwdq";
        for (int narrow = 0; narrow < Letters.Length; narrow++)
        {
            for (int wide = narrow + 1; wide < Letters.Length; wide++)
            {
                (int small, int large) = (1 << narrow, 1 << wide);
                (string up, string down) = ($"{Letters[narrow]}{Letters[wide]}", $"{Letters[wide]}{Letters[narrow]}");
                table.Add(x => x.Permute(i => x[1].Element(i, small)), $"pmovzx{up}", large);
                table.Add(x => Resize(x, small, IntegerRules.SignExtend), $"pmovsx{up}", large);
                table.Add(x => Resize(x, large, (f, to, from) => f.Move(to, from)), $"pmov{down}", small);
                table.Add(x => Resize(x, large, (f, to, from) => f.Mix(to, from)), $"pmovs{down} pmovus{down}", small);
            }
        }
    }

    private static void Resize(Operands x, int sourceSize, Action<FlowBuilder, Cells, Cells> convert)
    {
        Cells target = x.Target;
        int count = Math.Min(target.Length / x.Size, x[1].Length / sourceSize);
        x.Masked = target.Low(count * x.Size);
        for (int i = 0; i < count; i++)
        {
            convert(x, target.Element(i, x.Size), x[1].Element(i, sourceSize));
        }
    }

    private static void MoveLow(Operands x) => x.Move(x.Target, x[1].Low(x.Size));

    private static void MoveScalar(Operands x)
    {
        x.Masked = x[0].Low(x.Size);
        x.Move(x.Target, x.Last.Low(x.Size));
        if (!x.HasMemory)
        {
            x.Move(x.Target.From(x.Size), x.First.From(x.Size));
        }
    }

    private static void MoveHalf(Operands x, int to, int from)
    {
        if (x[0].IsMemory)
        {
            x.Move(x.Target, x[1].Element(to, Half));
        }
        else
        {
            x.Permute(i => i == to ? x.Last.Element(from, Half) : x.First.Element(i, Half), Half);
        }
    }

    /// <summary>The element that an index names, of which the processor uses only the bits that it needs.</summary>
    private static Cells Chosen(Cells vector, int index, int size) =>
        vector.Element(index % (vector.Length / size), size);

    private static void Insert(Operands x) => Replace(x, x.Size);

    private static void InsertLanes(Operands x) => Replace(x, x.Last.Length);

    private static void Replace(Operands x, int size) =>
        x.Permute(i => i == x.Immediate % (x[0].Length / size) ? x.Last.Low(size) : x.First.Element(i, size), size);

    private static void InsertSingle(Operands x)
    {
        const int Size = sizeof(float);
        (int from, int to, int zeroed) = (x.Last.IsMemory ? 0 : x.Immediate >> 6, x.Immediate >> 4 & 3, x.Immediate);
        x.Permute(
            i => (zeroed >> i & 1) != 0 ? Cells.None : i == to ? x.Last.Element(from, Size) : x.First.Element(i, Size),
            Size);
    }

    private static void Extract(Operands x) => x.Move(x.Target, Chosen(x[1], x.Immediate, x.Size));

    private static void Broadcast(Operands x, int size) => x.Permute(_ => x[1].Low(size), size);

    private static void Unite(Operands x)
    {
        int half = x.Size / 2;
        x.Move(x.Target.Low(half), x.Last);
        x.Move(x.Target.Slice(half, half), x.First);
    }

    private static void ClearVectors(Operands x, int from)
    {
        for (int i = 0; i < LegacyVectors; i++)
        {
            x.Clear(Cells.Vector(i).From(from));
        }
    }
}
