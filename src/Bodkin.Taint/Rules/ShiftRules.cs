using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>Shifts and rotates: each byte gets the one or two bytes that its bits come from.</summary>
internal static class ShiftRules
{
    private enum Kind
    {
        Left,
        Right,
        SignedRight,
        RotateLeft,
        RotateRight,
    }

    public static void AddTo(RuleTable table)
    {
        table.Add(x => Scalar(x, Kind.Left), "shl sal shlx");
        table.Add(x => Scalar(x, Kind.Right), "shr shrx");
        table.Add(x => Scalar(x, Kind.SignedRight), "sar sarx");
        table.Add(x => Scalar(x, Kind.RotateLeft), "rol");
        table.Add(x => Scalar(x, Kind.RotateRight), "ror rorx");
        table.Add(Double, "shld shrd");
        table.AddSized(x => Packed(x, Kind.Left), w: "psllw", d: "pslld", q: "psllq");
        table.AddSized(x => Packed(x, Kind.Right), w: "psrlw", d: "psrld", q: "psrlq");
        table.AddSized(x => Packed(x, Kind.SignedRight), w: "psraw", d: "psrad", q: "psraq");
        table.AddSized(x => Packed(x, Kind.RotateLeft), d: "prold", q: "prolq");
        table.AddSized(x => Packed(x, Kind.RotateRight), d: "prord", q: "prorq");
        table.AddSized(x => Mask(x, Kind.Left), "kshiftlb", "kshiftlw", "kshiftld", "kshiftlq");
        table.AddSized(x => Mask(x, Kind.Right), "kshiftrb", "kshiftrw", "kshiftrd", "kshiftrq");
    }

    private static void Scalar(Operands x, Kind kind) =>
        Shift(x, kind, x.Target, x[x.Instruction.OpCount - 2], Count(x));

    // The count is the last operand. If it is a register, the whole result depends on it.
    private static int Count(Operands x)
    {
        int limit = x[0].Length == sizeof(ulong) ? 64 : 32;
        if (x.HasImmediate)
        {
            return x.Immediate % limit;
        }

        x.Mix(x.Target, x.Last[0]);
        return x.Select(SelectorKind.Register, limit, x.Instruction.GetOpRegister(x.Instruction.OpCount - 1));
    }

    private static void Double(Operands x)
    {
        (int count, int bits) = (Count(x), 8 * x[0].Length);
        bool isLeft = x.Instruction.Mnemonic == Mnemonic.Shld;
        if (count > bits)
        {
            x.Mix(x.Target, x[0]);
            x.Mix(x.Target, x[1]);
            return;
        }

        Shift(x, isLeft ? Kind.Left : Kind.Right, x.Target, x[0], count);
        Shift(x, isLeft ? Kind.Right : Kind.Left, x.Target, x[1], bits - count);
    }

    private static void Packed(Operands x, Kind kind)
    {
        Cells target = x.Target;
        for (int i = 0; i < target.Length / x.Size; i++)
        {
            Cells element = target.Element(i, x.Size);
            if (x.HasImmediate)
            {
                Shift(x, kind, element, x.Last.Element(i, x.Size), x.Immediate);
            }
            else
            {
                x.Mix(element, x.First.Element(i, x.Size));
                x.Mix(element, x.Last.Low(sizeof(ulong)));
            }
        }
    }

    private static void Mask(Operands x, Kind kind) =>
        Shift(x, kind, x.Target.Low(x.Size), x[1].Low(x.Size), x.Immediate);

    private static void Shift(Operands x, Kind kind, Cells to, Cells from, int count)
    {
        int bits = 8 * to.Length;
        for (int i = 0; i < to.Length; i++)
        {
            x.Move(to[i], from[SourceBit(8 * i) >> 3]);
            x.Move(to[i], from[SourceBit((8 * i) + 7) >> 3]);
        }

        int SourceBit(int bit) => kind switch
        {
            Kind.Left => bit - count,
            Kind.Right => bit + count,
            Kind.SignedRight => Math.Min(bit + count, bits - 1),
            Kind.RotateLeft => (bit - count) & (bits - 1),
            _ => (bit + count) & (bits - 1),
        };
    }
}
