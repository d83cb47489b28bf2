using Bodkin.Taint.Model;

namespace Bodkin.Taint.Rules;

/// <summary>Vector instructions that rearrange elements in a way that their encoding fixes.</summary>
internal static class ShuffleRules
{
    private const int Lane = 16;

    public static void AddTo(RuleTable table)
    {
        table.AddSized(
            x => Unpack(x, high: false), "punpcklbw", "punpcklwd", "punpckldq unpcklps", "punpcklqdq unpcklpd");
        table.AddSized(
            x => Unpack(x, high: true), "punpckhbw", "punpckhwd", "punpckhdq unpckhps", "punpckhqdq unpckhpd");
        table.AddSized(x => x.Permute(i => At(x, x[1], i & ~1)), d: "movsldup", q: "movddup");
        table.AddSized(x => x.Permute(i => At(x, x[1], i | 1)), d: "movshdup");
        table.AddSized(ByFours, w: "pshufw", d: "pshufd");
        table.AddSized(x => x.Permute(i => At(x, x[1], (i & 4) == 0 ? OneOfFour(x, i) : i)), w: "pshuflw");
        table.AddSized(x => x.Permute(i => At(x, x[1], (i & 4) != 0 ? OneOfFour(x, i) : i)), w: "pshufhw");
        table.AddSized(x => x.Permute(i => At(x, (i & 2) == 0 ? x.First : x.Last, OneOfFour(x, i))), d: "shufps");
        table.AddSized(x => x.Permute(i => At(x, (i & 1) == 0 ? x.First : x.Last, OneOfTwo(x, i))), q: "shufpd");
        table.AddSized(
            x => x.Permute(i => At(x, (x.Immediate >> (i % 8) & 1) == 0 ? x.First : x.Last, i)),
            w: "pblendw", d: "pblendd blendps", q: "blendpd");
        table.AddSized(x => x.Permute(i => LaneOf(x.Last, i)[(i % Lane) - x.Immediate]), b: "pslldq");
        table.AddSized(x => x.Permute(i => LaneOf(x.Last, i)[(i % Lane) + x.Immediate]), b: "psrldq");
        table.AddSized(AlignBytes, b: "palignr");
        table.AddSized(AlignElements, d: "alignd", q: "alignq");
        table.Add(PermuteHalves, "perm2f128 perm2i128");
        table.AddSized(ShuffleLanes, d: "shuff32x4 shufi32x4", q: "shuff64x2 shufi64x2");
    }

    /// <summary>Two bits of the immediate choose each element from its group of four.</summary>
    public static void ByFours(Operands x) => x.Permute(i => At(x, x[1], OneOfFour(x, i)));

    /// <summary>One bit of the immediate chooses each element from its pair.</summary>
    public static void ByTwos(Operands x) => x.Permute(i => At(x, x[1], OneOfTwo(x, i)));

    private static Cells At(Operands x, Cells vector, int index) => vector.Element(index, x.Size);

    private static int OneOfFour(Operands x, int index) => (index & ~3) | (x.Immediate >> (2 * (index & 3)) & 3);

    private static int OneOfTwo(Operands x, int index) => (index & ~1) | (x.Immediate >> index & 1);

    private static Cells LaneOf(Cells vector, int offset) => vector.Element(offset / Lane, Lane);

    private static void Unpack(Operands x, bool high) => x.Permute(i =>
        At(x, (i & 1) == 0 ? x.First : x.Last, (i & -x.PerLane) + (((i % x.PerLane) + (high ? x.PerLane : 0)) / 2)));

    private static void AlignBytes(Operands x) => x.Permute(i =>
    {
        (int lane, int offset) = (i / x.PerLane, (i % x.PerLane) + x.Immediate);
        return offset < x.PerLane
            ? x.Last.Element(lane, x.PerLane)[offset]
            : x.First.Element(lane, x.PerLane)[offset - x.PerLane];
    });

    private static void AlignElements(Operands x)
    {
        int count = x[0].Length / x.Size;
        x.Permute(i => At(x, i + (x.Immediate % count) < count ? x.Last : x.First, (i + x.Immediate) % count));
    }

    private static void PermuteHalves(Operands x) => x.Permute(
        i => (x.Immediate >> (4 * i)) is var control && (control & 8) != 0
            ? Cells.None
            : ((control & 2) == 0 ? x.First : x.Last).Element(control & 1, Lane),
        Lane);

    private static void ShuffleLanes(Operands x)
    {
        int lanes = x[0].Length / Lane;
        x.Permute(
            i => (i < lanes / 2 ? x.First : x.Last).Element((x.Immediate >> (i * lanes / 2)) % lanes, Lane), Lane);
    }
}
