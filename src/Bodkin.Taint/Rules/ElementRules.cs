using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>Computations on vectors and masks, in which each element of the result has its own few sources.</summary>
internal static class ElementRules
{
    public static void AddTo(RuleTable table)
    {
        table.AddSized(Bitwise, "pand por", d: "pandd pord andps orps", q: "pandq porq andpd orpd");
        table.AddSized(
            UnlessAlike(Bitwise), "pxor pandn", d: "pxord pandnd xorps andnps", q: "pxorq pandnq xorpd andnpd");
        table.AddSized(Ternary, d: "pternlogd", q: "pternlogq");
        table.AddSized(Bitwise, "kandb korb", "kandw korw", "kandd kord", "kandq korq");
        table.AddSized(
            UnlessAlike(Bitwise),
            "kxorb kxnorb kandnb", "kxorw kxnorw kandnw", "kxord kxnord kandnd", "kxorq kxnorq kandnq");
        table.AddSized(x => x.Move(x.Target, x[1].Low(x.Size)), "knotb", "knotw", "knotd", "knotq");
        table.AddSized(
            UnlessAlike(Binary),
            b: "psubb psubsb psubusb pcmpeqb pcmpgtb",
            w: "psubw psubsw psubusw pcmpeqw pcmpgtw",
            d: "psubd pcmpeqd pcmpgtd",
            q: "psubq pcmpeqq pcmpgtq psadbw");
        table.AddSized(
            Binary,
            b: "paddb paddsb paddusb pavgb pminub pminsb pmaxub pmaxsb psignb pcmpb pcmpub ptestmb ptestnmb gf2p8mulb",
            w: """
                paddw paddsw paddusw pavgw pminuw pminsw pmaxuw pmaxsw psignw pcmpw pcmpuw ptestmw ptestnmw
                pmullw pmulhw pmulhuw pmulhrsw pmaddubsw psllvw psrlvw psravw pshldw pshrdw
                """,
            d: """
                paddd pminud pminsd pmaxud pmaxsd psignd pcmpd pcmpud ptestmd ptestnmd
                pmulld pmaddwd psllvd psrlvd psravd prolvd prorvd pshldd pshrdd
                """,
            q: """
                paddq pminuq pminsq pmaxuq pmaxsq pcmpq pcmpuq ptestmq ptestnmq
                pmullq pmuldq pmuludq psllvq psrlvq psravq prolvq prorvq pshldq pshrdq
                """);
        table.AddSized(
            Unary, "pabsb popcntb", "pabsw popcntw", "pabsd popcntd plzcntd", "pabsq popcntq plzcntq");
        table.AddSized(Pack, b: "packsswb packuswb", w: "packssdw packusdw");
        table.AddSized(
            Signs, "pmovmskb pmovb2m", "pmovw2m", "movmskps pmovd2m", "movmskpd pmovq2m");
        table.AddSized(FromMask, "pmovm2b", "pmovm2w", "pmovm2d", "pmovm2q");

        // Iced says that one form of insertq overwrites all of its target, so the default rule would lose the old tags.
        table.Add(x => Array.ForEach([x[0], x[1]], source => x.Mix(x.Target, source)), "insertq");
        AddFloatingPoint(table);
    }

    /// <summary>A zeroing idiom: with one register for both sources, the result is a constant.</summary>
    public static Action<Operands> UnlessAlike(Action<Operands> rule) => x =>
    {
        if (!x.HasImmediate && x.First == x.Last)
        {
            x.Mix(x.Target, x.Instruction.Op0Register.IsK() ? Cells.Of(x.Instruction.OpMask) : Cells.None);
        }
        else
        {
            rule(x);
        }
    };

    private static void AddFloatingPoint(RuleTable table)
    {
        table.AddSized(
            Binary,
            d: "addps subps mulps divps minps maxps cmpps addsubps",
            q: "addpd subpd mulpd divpd minpd maxpd cmppd addsubpd");
        table.AddSized(Unary, d: "sqrtps rcpps rsqrtps roundps cvtdq2ps cvtps2dq cvttps2dq", q: "sqrtpd roundpd");
        table.AddSized(
            x => Scalar(x, x.First.Low(x.Size), x.Last.Low(x.Size)),
            d: "addss subss mulss divss minss maxss cmpss",
            q: "addsd subsd mulsd divsd minsd maxsd cmpsd");
        table.AddSized(x => Scalar(x, x.Last.Low(x.Size)), d: "sqrtss rcpss rsqrtss roundss", q: "sqrtsd roundsd");
        table.AddSized(x => Scalar(x, x.Last), d: "cvtsi2ss cvtusi2ss", q: "cvtsi2sd cvtusi2sd");
        table.AddSized(x => Scalar(x, x.Last.Low(sizeof(double))), d: "cvtsd2ss");
        table.AddSized(x => Scalar(x, x.Last.Low(sizeof(float))), q: "cvtss2sd");
        table.AddSized(x => x.Mix(x.Target, x[1].Low(x.Size)), d: "cvtss2si cvttss2si", q: "cvtsd2si cvttsd2si");
    }

    private static void Bitwise(Operands x)
    {
        Cells target = x.Instruction.Op0Register.IsK() ? x.Target.Low(x.Size) : x.Target;
        x.Move(target, x.First);
        x.Move(target, x.Last);
    }

    // The immediate is a truth table, which may ignore some of the three operands.
    private static void Ternary(Operands x)
    {
        ReadOnlySpan<byte> rowsWithout = [0x0f, 0x33, 0x55];
        for (int i = 0; i < rowsWithout.Length; i++)
        {
            bool matters = ((x.Immediate ^ (x.Immediate >> (4 >> i))) & rowsWithout[i]) != 0;
            x.Move(x.Target, matters ? x[i] : Cells.None);
        }
    }

    private static void Unary(Operands x) => Spread(x, x.Last, x.Target.Length);

    private static void Binary(Operands x)
    {
        Spread(x, x.First, x.First.Length);
        Spread(x, x.Last, x.First.Length);
    }

    /// <summary>Each element of a source goes to the same one of the target, or to its bit of a mask.</summary>
    private static void Spread(Operands x, Cells source, int length)
    {
        Cells target = x.Target;
        bool isToMask = x.Instruction.Op0Register.IsK();
        if (x.Size == 1 && !isToMask)
        {
            x.Move(target, source);
            return;
        }

        for (int i = 0; i < length / x.Size; i++)
        {
            x.Mix(isToMask ? target[i / 8] : target.Element(i, x.Size), source.Element(i, x.Size));
            x.Mix(isToMask ? target[i / 8] : Cells.None, x.MaskOf(i));
        }
    }

    private static void Scalar(Operands x, params ReadOnlySpan<Cells> sources)
    {
        bool isToMask = x.Instruction.Op0Register.IsK();
        Cells result = x.Target.Low(isToMask ? 1 : x.Size);
        foreach (Cells source in sources)
        {
            x.Mix(result, source);
        }

        x.Masked = isToMask ? Cells.None : result;
        x.Move(isToMask ? result : x[0].From(x.Size), isToMask ? x.MaskOf(0) : x.First.From(x.Size));
    }

    // Each lane has the narrowed elements of the first source's lane, and then those of the second's.
    private static void Pack(Operands x)
    {
        (Cells target, int half) = (x.Target, x.PerLane / 2);
        for (int i = 0; i < target.Length / x.Size; i++)
        {
            Cells source = i % x.PerLane < half ? x.First : x.Last;
            x.Mix(target.Element(i, x.Size), source.Element((i / x.PerLane * half) + (i % half), 2 * x.Size));
        }
    }

    private static void Signs(Operands x)
    {
        Cells target = x.Target;
        x.Clear(target);
        for (int i = 0; i < x[1].Length / x.Size; i++)
        {
            x.Move(target[i / 8], x[1].Element(i, x.Size)[x.Size - 1]);
        }
    }

    private static void FromMask(Operands x)
    {
        Cells target = x.Target;
        for (int i = 0; i < target.Length / x.Size; i++)
        {
            x.Mix(target.Element(i, x.Size), x[1][i / 8]);
        }
    }
}
