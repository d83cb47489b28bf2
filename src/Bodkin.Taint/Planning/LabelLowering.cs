using System.Numerics;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;

namespace Bodkin.Taint.Planning;

/// <summary>Chooses among the <see cref="LabelRoutines"/>.</summary>
internal sealed class LabelLowering() : Lowering(sizeof(byte))
{
    private const int MaxShuffledLayers = 4;

    private static readonly Delegate s_unite = LabelRoutines.Unite;

    protected override Delegate Pick { get; } = Transfers.PickLabels;

    protected override void Compute(int target, List<Term> terms)
    {
        (nint to, nint first, nint second) = (Offset(target), Offset(terms[0].Source), Offset(terms[^1].Source));
        bool isScalar = AreFlagsFree && target < Cells.X87Words;
        if (isScalar && terms.Count <= 2 && terms.TrueForAll(IsDiagonal))
        {
            AddChangingFlags(new Step(
                LabelRoutines.Blend, [to, first, Kept(terms[0]), second, terms.Count == 1 ? 0 : Kept(terms[1])]));
        }
        else if (Common(terms, Matrix.Copy) == sizeof(ulong))
        {
            AddUnion(to, first, second);
        }
        else if (Common(terms, Matrix.Carry) is not 0 and int size)
        {
            if (AreFlagsFree)
            {
                AddChangingFlags(new Step(LabelRoutines.Carry, [to, first, second, size]));
            }
            else
            {
                Add(LabelRoutines.CarryInVector, to, first, second, size);
            }
        }
        else
        {
            bool keepsOwn = terms[0].Source == target && terms[0].ActsAs(Matrix.Identity);
            for (int i = keepsOwn ? 1 : 0; i < terms.Count; i++)
            {
                AddTerm(to, terms[i], gains: i == 0 ? 0 : 1);
            }
        }
    }

    private static bool IsDiagonal(Term term) => term.ActsAs(term.Matrix & Matrix.Identity);

    private static nint Kept(Term term) => term.ActsAs(Matrix.Identity)
        ? -1
        : (nint)Matrix.Mask(Matrix.Rows(term.Matrix & Matrix.Identity));

    // Two words of a vector are joined at once, unless the second reads what the first writes.
    private void AddUnion(nint to, nint first, nint second)
    {
        const int Word = sizeof(ulong);
        if (Steps is [.., { Arguments: [nint earlier, nint one, nint other, Word] arguments } last]
            && ReferenceEquals(last.Routine, s_unite)
            && (to, first, second) == (earlier + Word, one + Word, other + Word)
            && first != earlier && second != earlier && to >= Offset(Cells.VectorWords))
        {
            arguments[^1] = Transfers.VectorSize;
        }
        else
        {
            Add(s_unite, to, first, second, Word);
        }
    }

    private void AddTerm(nint to, Term term, nint gains)
    {
        (nint from, ulong matrix) = (Offset(term.Source), term.Effect);
        (ulong rows, byte columns) = (Matrix.Mask(Matrix.Rows(matrix)) & Matrix.EveryRow, Matrix.Columns(matrix));
        int depth = Matrix.Depth(matrix);
        if (term.Choices is not null)
        {
            AddChangingFlags(new Step(LabelRoutines.ApplyChosen, [to, from, Table(term.Choices), gains]));
        }
        else if (depth > 2 && matrix == rows * columns)
        {
            AddChangingFlags(new Step(LabelRoutines.Fold, [to, from, (nint)Matrix.Mask(columns), (nint)rows, gains]));
        }
        else if (depth > (from == to ? 2 : MaxShuffledLayers))
        {
            AddChangingFlags(new Step(LabelRoutines.Apply, [to, from, (nint)matrix, gains]));
        }
        else
        {
            for (; depth > 0; depth -= 2, gains = 1)
            {
                Add(LabelRoutines.Shuffle, to, from, TakeControl(ref matrix), Math.Min(depth, 2), gains);
            }
        }
    }

    private nint TakeControl(ref ulong matrix)
    {
        Span<byte> control = stackalloc byte[2 * Cells.PerWord];
        ulong layer = 0;
        for (int i = 0; i < control.Length; i++)
        {
            layer = i % Cells.PerWord == 0 ? Matrix.TakeLayer(ref matrix) : layer;
            byte row = Matrix.Row(layer, i % Cells.PerWord);
            control[i] = row == 0 ? Zeroed : (byte)BitOperations.TrailingZeroCount(row);
        }

        return Constant(control);
    }
}
