using System.Numerics;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;

namespace Bodkin.Taint.Planning;

/// <summary>
/// Chooses among the <see cref="SetRoutines"/>. The steps that have a fallback are those that make nodes.
/// </summary>
internal sealed class SetLowering() : Lowering(sizeof(uint))
{
    private const int PerHalf = Cells.PerWord / 2;
    private const int HalfSize = PerHalf * sizeof(uint);

    protected override Delegate Pick { get; } = Transfers.PickSets;

    protected override void Compute(int target, List<Term> terms)
    {
        nint to = Offset(target);
        if (OnlyMove(terms))
        {
            for (int i = 0; i < terms.Count; i++)
            {
                AddShuffle(to, terms[i], gains: i == 0 ? 0 : 1);
            }
        }
        else if (Common(terms, Matrix.Carry) is not 0 and int carried)
        {
            AddPair(SetRoutines.CarryFails, to, terms, Matrix.Carry(carried));
        }
        else if (Common(terms, Matrix.Copy) is not 0 and int copied)
        {
            AddPair(SetRoutines.UniteFails, to, terms, Matrix.Copy(copied));
        }
        else
        {
            AddAny(to, terms);
        }
    }

    private static bool OnlyMove(List<Term> terms)
    {
        int rows = 0;
        foreach (Term term in terms)
        {
            if (term.Choices is not null || Matrix.Depth(term.Effect) > 1 || (rows & Matrix.Rows(term.Effect)) != 0)
            {
                return false;
            }

            rows |= Matrix.Rows(term.Effect);
        }

        return true;
    }

    private void AddPair(Delegate shortcut, nint to, List<Term> terms, ulong matrix) => AddChangingFlags(new Step(
        shortcut,
        [to, Offset(terms[0].Source), (nint)matrix, Offset(terms[^1].Source), terms.Count == 1 ? 0 : (nint)matrix],
        SetRoutines.Combine));

    // The first step takes two terms if it can. Each later one adds a term to what the target has by then.
    private void AddAny(nint to, List<Term> terms)
    {
        bool startsWithTwo = terms is [_, { Choices: null }, ..];
        for (int i = 0; i < terms.Count; i += i == 0 && startsWithTwo ? 2 : 1)
        {
            Term term = terms[i];
            (nint second, ulong other) = i > 0 ? (to, Matrix.Identity)
                : startsWithTwo ? (Offset(terms[1].Source), terms[1].Effect)
                : (to, 0);
            nint matrix = term.Choices is null ? (nint)term.Effect : Table(term.Choices);
            AddChangingFlags(new Step(
                SetRoutines.CleanFails,
                [to, Offset(term.Source), matrix, second, (nint)other],
                term.Choices is null ? SetRoutines.Combine : SetRoutines.CombineChosen));
        }
    }

    private void AddShuffle(nint to, Term term, nint gains)
    {
        Span<byte> controls = stackalloc byte[4 * HalfSize];
        controls.Fill(Zeroed);
        int used = 0;
        for (int row = 0; row < Cells.PerWord; row++)
        {
            int column = BitOperations.TrailingZeroCount(Matrix.Row(term.Effect, row));
            int control = (row / PerHalf * 2) + (column / PerHalf);
            for (int i = 0; i < sizeof(uint) && column < Cells.PerWord; i++)
            {
                controls[(control * HalfSize) + (row % PerHalf * sizeof(uint)) + i] =
                    (byte)((column % PerHalf * sizeof(uint)) + i);
                used |= 1 << control;
            }
        }

        Add(SetRoutines.Shuffle, to, Offset(term.Source), Constant(controls), used, gains);
    }
}
