using System.Numerics;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Iced.Intel;
using static Bodkin.Taint.Generating.TagCode;

namespace Bodkin.Taint.Generating;

/// <summary>
/// Writes the code that propagates sets. A word of them is two vectors. Tags that only move are shuffled inline. Where
/// two may need a union, the sources are tested inline, and the <see cref="SetRoutines"/> are called if that is not
/// enough.
/// </summary>
internal sealed unsafe class SetLowering() : Lowering(sizeof(uint))
{
    private const int PerHalf = Cells.PerWord / 2;
    private const int HalfMask = (1 << PerHalf) - 1;

    public override bool MayCall(List<Assignment> sequence) =>
        sequence.Exists(assignment => !assignment.IsSelection && !OnlyMove(assignment.Terms));

    protected override int Compute(ReadOnlySpan<Assignment> assignments)
    {
        (Assignment assignment, List<Term> terms) = (assignments[0], assignments[0].Terms);
        if (OnlyMove(terms) && !CrossesOwnHalves(assignment))
        {
            // The upper half may read the lower.
            Shuffle(assignment, half: 1);
            Shuffle(assignment, half: 0);
        }
        else
        {
            (int carried, int copied) = (Common(terms, Matrix.Carry), Common(terms, Matrix.Copy));
            Out.TakeFlags();
            if (carried != 0 && terms.Count == 1)
            {
                TestForOneSet(assignment, isWide: carried == Cells.PerWord);
            }
            else
            {
                Test(assignment);
            }

            Out.CallUnlessZero(carried != 0 ? Describe(assignment, Shape.Carry, Matrix.Carry(carried))
                : copied != 0 ? Describe(assignment, Shape.Union, Matrix.Copy(copied))
                : Describe(assignment, Shape.Any));
        }

        ForgetValue();
        return 1;
    }

    protected override void CopySelected(int to, int first)
    {
        LoadValue(ThreadTags.SelectorOffset, sizeof(byte));
        Out.Emit(Code.Lea_r64_m, Value, new X86Operand(Value, sizeof(uint), 0, sizeof(ulong)));
        CopyIndexed(to, first, sizeof(ulong), isWide: true);
    }

    // There is no conditional move of vectors. So cmov chooses an offset from the lower of the two words, and the word
    // there is copied.
    protected override void MoveConditionally(Term target, Term source, ConditionCode moves)
    {
        int lower = Offset(Math.Min(target.Source, source.Source));
        Out.Emit(Code.Mov_rm32_imm32, Out.ThreadSlot(ThreadTags.SelectorOffset), Offset(source.Source) - lower);
        Out.Emit(Code.Mov_r32_imm32, Value32, Offset(target.Source) - lower);
        Out.Emit(ConditionalMove(moves, isWide: false), Value32, Out.ThreadSlot(ThreadTags.SelectorOffset));
        CopyIndexed(Offset(target.Source), lower, 1, isWide: target.Matrix == Matrix.Identity);
    }

    private static bool Has(int cells, int half) => (cells >> (half * PerHalf) & HalfMask) != 0;

    private static ulong RowsOf(ulong matrix, int half) => (uint)(matrix >> (half * PerHalf * 8));

    private static bool CrossesOwnHalves(Assignment assignment) => assignment.Terms[0].Source == assignment.Target
        && Has(Matrix.Columns(RowsOf(assignment.Terms[0].Effect, 0)), half: 1);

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

    private void CopyIndexed(int to, int from, int scale, bool isWide)
    {
        Out.Emit(Code.Movaps_xmm_xmmm128, Left, Out.ThreadSlot(from, index: Value, scale));
        Out.Emit(Code.Movaps_xmmm128_xmm, Out.ThreadSlot(to), Left);
        if (isWide)
        {
            Out.Emit(Code.Movaps_xmm_xmmm128, Left, Out.ThreadSlot(from + VectorSize, index: Value, scale));
        }
        else
        {
            Out.ClearLeft();
        }

        Out.Emit(Code.Movaps_xmmm128_xmm, Out.ThreadSlot(to + VectorSize), Left);
    }

    /// <summary>Sets the zero flag if all sources are clean, and in that case leaves the target clean.</summary>
    private void Test(Assignment assignment)
    {
        (int target, int dirty) = (assignment.Target, (byte)~assignment.WasClean);
        Code code = Code.Movaps_xmm_xmmm128;
        foreach (Term term in assignment.Terms)
        {
            int tested = Matrix.Columns(term.Effect) | (term.Source == target ? dirty : 0);
            for (int half = 0; half < 2; half++)
            {
                if (Has(tested, half))
                {
                    Out.Emit(code, Left, Word(term.Source, half * VectorSize));
                    code = Code.Orps_xmm_xmmm128;
                }
            }
        }

        Out.Emit(Code.Ptest_xmm_xmmm128, Left, Left);
        for (int half = 0; half < 2 && assignment.Terms[0].Source != target; half++)
        {
            if (Has(dirty, half))
            {
                Out.Emit(Code.Movaps_xmmm128_xmm, Word(target, half * VectorSize), Left);
            }
        }
    }

    /// <summary>
    /// For a carry with one source, as when a pointer is incremented: sets the zero flag if all its cells have the same
    /// tag. In that case the target has its final tags.
    /// </summary>
    private void TestForOneSet(Assignment assignment, bool isWide)
    {
        (int target, int source) = (assignment.Target, assignment.Terms[0].Source);
        bool clearsHigh = !isWide && Has((byte)~assignment.WasClean, half: 1);
        Out.Emit(Code.Pshufd_xmm_xmmm128_imm8, Left, Word(source), 0);
        if (isWide || (clearsHigh && target != source))
        {
            Out.Emit(isWide ? Code.Movaps_xmm_xmmm128 : Code.Xorps_xmm_xmmm128, Right, isWide ? Left : Right);
        }

        for (int half = 0; half < (isWide || clearsHigh ? 2 : 1) && target != source; half++)
        {
            Out.Emit(Code.Movaps_xmmm128_xmm, Word(target, half * VectorSize), half == 0 ? Left : Right);
        }

        Out.Emit(Code.Xorps_xmm_xmmm128, Left, Word(source));
        if (isWide)
        {
            Out.Emit(Code.Xorps_xmm_xmmm128, Right, Word(source, VectorSize));
            Out.Emit(Code.Orps_xmm_xmmm128, Left, Right);
        }
        else if (clearsHigh && target == source)
        {
            Out.Emit(Code.Orps_xmm_xmmm128, Left, Word(source, VectorSize));
        }

        Out.Emit(Code.Ptest_xmm_xmmm128, Left, Left);
    }

    private void Shuffle(Assignment assignment, int half)
    {
        if (assignment.Terms.TrueForAll(term => RowsOf(term.Effect, half) == 0))
        {
            if (Has((byte)~assignment.WasClean, half))
            {
                Out.ClearLeft();
                Out.Emit(Code.Movaps_xmmm128_xmm, Word(assignment.Target, half * VectorSize), Left);
            }

            return;
        }

        Register into = Left;
        foreach (Term term in assignment.Terms)
        {
            for (int from = 0; from < 2; from++)
            {
                ulong rows = RowsOf(term.Effect >> (from * PerHalf), half) & (Matrix.EveryRow * HalfMask);
                if (rows == 0)
                {
                    continue;
                }

                Take(into, Word(term.Source, from * VectorSize), rows);
                if (into == Right)
                {
                    Out.Emit(Code.Orps_xmm_xmmm128, Left, Right);
                }

                into = Right;
            }
        }

        Out.Emit(Code.Movaps_xmmm128_xmm, Word(assignment.Target, half * VectorSize), Left);
    }

    /// <summary>
    /// Loads four cells into a vector. Each is the source cell that its row names, or clean if the row is empty.
    /// </summary>
    private void Take(Register into, in X86Operand cells, ulong rows)
    {
        Span<byte> control = stackalloc byte[VectorSize];
        int order = 0;
        for (int i = 0; i < VectorSize; i++)
        {
            byte row = Matrix.Row(rows, i / sizeof(uint));
            control[i] = row == 0 ? Zeroed : (byte)((BitOperations.Log2(row) * sizeof(uint)) + (i % sizeof(uint)));
            order |= BitOperations.Log2(row) << (i / sizeof(uint) * 2);
        }

        Out.Emit(Code.Movaps_xmm_xmmm128, into, cells);
        if (Matrix.Rows(rows) != HalfMask)
        {
            Out.SetValue((nint)Constants.Of<byte>(control));
            Out.Emit(Code.Pshufb_xmm_xmmm128, into, new X86Operand(Value));
        }
        else if (rows != Matrix.Copy(PerHalf))
        {
            Out.Emit(Code.Pshufd_xmm_xmmm128_imm8, into, into, order);
        }
    }
}
