using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>The x87 stack. Ten-byte moves are exact, and a conversion or a computation is a union.</summary>
internal static class X87Rules
{
    private const int Depth = 8;

    public static void AddTo(RuleTable table)
    {
        table.Add(Load, "fld");
        table.Add(Store, "fst fstp fstpnce");
        table.Add(Exchange, "fxch");
        table.Add(ConditionalMove, "fcmovb fcmove fcmovbe fcmovu fcmovnb fcmovne fcmovnbe fcmovnu");
    }

    public static bool Covers(in X86Instruction instruction) =>
        instruction.CpuidFeatures[0] is CpuidFeature.FPU or CpuidFeature.FPU287 or CpuidFeature.FPU387;

    /// <summary>The rule for the rest.</summary>
    public static void Compute(Operands x)
    {
        (List<Cells> read, List<Cells> written) = SafeUnion.ListOperands(x);
        if (Step(x) < 0 && x.Instruction.Mnemonic != Mnemonic.Fdecstp)
        {
            written.Add(Cells.X87(-1));
        }

        x.Clear(Cells.Sum);
        read.ForEach(source => x.Mix(Cells.Sum, source));
        written.ForEach(target => x.Mix(Moved(x, target), Cells.Sum));
        MoveOthers(x, [.. written]);
    }

    private static int Step(Operands x) => x.Instruction.GetFpuStackIncrementInfo().Increment;

    private static void Load(Operands x) => Convert(x, Cells.X87(-1), x.Last);

    private static void Store(Operands x) => Convert(x, x[0], Cells.X87(0));

    private static void Convert(Operands x, Cells to, Cells from)
    {
        if (to.Length == from.Length)
        {
            x.Move(Moved(x, to), from);
        }
        else
        {
            x.Mix(Moved(x, to), from);
        }

        MoveOthers(x, to);
    }

    private static void Exchange(Operands x)
    {
        x.Move(Cells.X87(0), x.Last);
        x.Move(x.Last, Cells.X87(0));
    }

    private static void ConditionalMove(Operands x)
    {
        x.Move(x[0], x[0]);
        x.Move(x[0], x[1]);
    }

    /// <summary>Where something is once the instruction has pushed or popped.</summary>
    private static Cells Moved(Operands x, Cells cells)
    {
        for (int depth = 0; depth < Depth; depth++)
        {
            if (cells == Cells.X87(depth))
            {
                return Cells.X87(depth - Step(x));
            }
        }

        return cells;
    }

    private static void MoveOthers(Operands x, params ReadOnlySpan<Cells> written)
    {
        for (int depth = 0; depth < Depth && Step(x) != 0; depth++)
        {
            if (!written.Contains(Cells.X87(depth)))
            {
                // Whole words are the cheapest to move.
                Cells from = Cells.X87(depth) with { Length = 2 * Cells.PerWord };
                x.Move(Cells.X87(depth - Step(x)) with { Length = from.Length }, from);
            }
        }
    }
}
