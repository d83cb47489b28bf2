using System.Numerics;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Iced.Intel;
using static Bodkin.Taint.Generating.TagCode;

namespace Bodkin.Taint.Generating;

/// <summary>
/// Writes the code that propagates labels. A word of them is 64 bits, and a union is an OR. Vector instructions can do
/// all of it without changing the flags. Where the flags are free, a test first skips that work if the sources are
/// clean.
/// </summary>
internal sealed unsafe class LabelLowering() : Lowering(sizeof(byte))
{
    private const int UpperHalf = 0b11_10_11_10;

    public override bool MayCall(List<Assignment> sequence) => false;

    protected override int Compute(ReadOnlySpan<Assignment> assignments)
    {
        (Assignment assignment, List<Term> terms) = (assignments[0], assignments[0].Terms);
        if (terms.Exists(term => term.Choices is not null))
        {
            Out.TakeFlags();
            Test(assignment);
            Out.CallUnlessZero(Describe(assignment, Shape.Any));
        }
        else if (Common(terms, Matrix.Copy) is not 0 and int size)
        {
            return Unite(assignments, size);
        }
        else if (TryMerge(assignment) || TrySpread(assignment))
        {
            return 1;
        }
        else if (Out.AreFlagsFree && Common(terms, Matrix.Carry) is not 0 and int carried)
        {
            TestForOneLabel(assignment, carried);
            Out.BeginOutOfLine();
            Carry(assignment.Target, assignment.Target, carried);
            Out.Emit(Code.Movq_xmmm64_xmm, Word(assignment.Target), Left);
            Out.EndOutOfLine();
        }
        else if (Out.AreFlagsFree && (terms.Count > 1 || Matrix.Depth(terms[0].Effect) > 1))
        {
            Test(assignment);
            Out.BeginOutOfLine();
            Join(assignment);
            Out.EndOutOfLine();
        }
        else
        {
            Join(assignment);
        }

        ForgetValue();
        return 1;
    }

    protected override void CopySelected(int to, int first)
    {
        LoadValue(ThreadTags.SelectorOffset, sizeof(byte));
        Out.Emit(Code.Mov_r64_rm64, Value, Out.ThreadSlot(first, index: Value, sizeof(ulong)));
        StoreValue(to);
    }

    protected override void MoveConditionally(Term target, Term source, ConditionCode moves)
    {
        bool isWide = target.Matrix == Matrix.Identity;
        LoadValue(Offset(target.Source), sizeof(ulong));
        Out.Emit(ConditionalMove(moves, isWide), isWide ? Value : Value32, Word(source.Source));
        StoreValue(Offset(target.Source));
    }

    // Two words of a vector are joined at once, unless the second reads what the first writes.
    private static bool AreHalves(Assignment low, Assignment high) => low.Target >= Cells.VectorWords
        && high.Target == low.Target + 1 && !high.IsSelection && !high.IsMemory && high.Terms.Count == 2
        && Common(high.Terms, Matrix.Copy) == sizeof(ulong) && high.IndexOf(low.Target) < 0
        && high.IndexOf(low.Terms[0].Source + 1) >= 0 && high.IndexOf(low.Terms[1].Source + 1) >= 0;

    /// <summary>Sets the zero flag if all sources are clean, and in that case leaves the target clean.</summary>
    private void Test(Assignment assignment)
    {
        List<Term> terms = assignment.Terms;
        bool readsTarget = terms[0].Source == assignment.Target;
        if (terms.Count == 1 && readsTarget)
        {
            Out.Emit(Code.Cmp_rm64_imm8, Word(assignment.Target), 0);
            return;
        }

        LoadValue(Offset(terms[^1].Source), sizeof(ulong));
        if (terms.Count == 1)
        {
            Out.Emit(Code.Test_rm64_r64, Value, Value);
        }

        for (int i = 0; i < terms.Count - 1; i++)
        {
            Out.Emit(Code.Or_r64_rm64, Value, Word(terms[i].Source));
        }

        if (!readsTarget && assignment.WasClean != byte.MaxValue)
        {
            StoreValue(Offset(assignment.Target));
        }
    }

    /// <summary>
    /// For a carry: gives the target the union of the sources, and sets the zero flag if all its bytes then have the
    /// same labels, as those of a pointer or a count mostly do. In that case the carry adds nothing.
    /// </summary>
    private void TestForOneLabel(Assignment assignment, int size)
    {
        (List<Term> terms, int to, bool isWide) = (assignment.Terms, Offset(assignment.Target), size == sizeof(ulong));
        Register value = isWide ? Value : Value32;
        int first = terms.Count > 1 && Out.CachedOffset == Offset(terms[1].Source) ? 1 : 0;
        LoadValue(Offset(terms[first].Source), size);
        if (terms.Count > 1)
        {
            Out.Emit(isWide ? Code.Or_r64_rm64 : Code.Or_r32_rm32, value, Word(terms[1 - first].Source));
        }

        if (terms.Count > 1 || terms[0].Source != assignment.Target || !(isWide || assignment.WasClean >> size == 0xf))
        {
            StoreValue(to);
        }

        Out.Emit(isWide ? Code.Rol_rm64_imm8 : Code.Rol_rm32_imm8, value, 8);
        Out.Emit(isWide ? Code.Cmp_rm64_r64 : Code.Cmp_rm32_r32, Out.ThreadSlot(to), value);
    }

    private int Unite(ReadOnlySpan<Assignment> assignments, int size)
    {
        int target = assignments[0].Target;
        (Term first, Term second) = (assignments[0].Terms[0], assignments[0].Terms[1]);
        bool isPair = size == sizeof(ulong) && assignments.Length > 1 && AreHalves(assignments[0], assignments[1]);
        if (Out.AreFlagsFree && !isPair)
        {
            LoadValue(Offset(second.Source), size);
            Out.Emit(
                size == sizeof(uint) ? Code.Or_r32_rm32 : Code.Or_r64_rm64, size == sizeof(uint) ? Value32 : Value,
                Word(first.Source));
            StoreValue(Offset(target));
            return 1;
        }

        Code load = isPair ? Code.Movups_xmm_xmmm128 : size == sizeof(uint) ? Code.Movd_xmm_rm32 : Code.Movq_xmm_xmmm64;
        Out.Emit(load, Left, Word(first.Source));
        Out.Emit(load, Right, Word(second.Source));
        Out.Emit(Code.Por_xmm_xmmm128, Left, Right);
        Out.Emit(isPair ? Code.Movups_xmmm128_xmm : Code.Movq_xmmm64_xmm, Word(target), Left);
        ForgetValue();
        return isPair ? 2 : 1;
    }

    // The low byte or two are replaced, as by a write of al or ax.
    private bool TryMerge(Assignment assignment)
    {
        List<Term> terms = assignment.Terms;
        for (int size = sizeof(byte); size <= sizeof(ushort) && terms.Count <= 2; size++)
        {
            if (terms[0].ActsAs(Matrix.Identity & ~Matrix.Copy(size))
                && (terms.Count == 1 || terms[1].ActsAs(Matrix.Copy(size))))
            {
                (Register part, bool isByte) = (size == sizeof(byte) ? Value8 : Value16, size == sizeof(byte));
                LoadValue(Offset(terms[0].Source), sizeof(ulong));
                if (terms.Count == 1)
                {
                    Out.Emit(isByte ? Code.Mov_r8_imm8 : Code.Mov_r16_imm16, part, 0);
                }
                else
                {
                    Out.Emit(isByte ? Code.Mov_r8_rm8 : Code.Mov_r16_rm16, part, Word(terms[1].Source));
                }

                StoreValue(Offset(assignment.Target));
                return true;
            }
        }

        return false;
    }

    // Copies the lowest byte's labels to some of the low four bytes, as arithmetic on a character needs. One
    // multiplication does that.
    private bool TrySpread(Assignment assignment)
    {
        if (!Out.AreFlagsFree || assignment.Terms is not [{ Effect: <= int.MaxValue and ulong rows } only]
            || Matrix.Columns(rows) != 1)
        {
            return false;
        }

        LoadValue(Offset(only.Source), sizeof(byte));
        Out.Emit(Code.Imul_r32_rm32_imm32, Value32, Value32, (int)rows);
        StoreValue(Offset(assignment.Target));
        return true;
    }

    private void Join(Assignment assignment)
    {
        List<Term> terms = assignment.Terms;
        if (Common(terms, Matrix.Carry) is not 0 and int size && (terms.Count > 1 || Matrix.Depth(terms[0].Effect) > 2))
        {
            Carry(terms[0].Source, terms[^1].Source, size);
        }
        else
        {
            Shuffle(terms);
        }

        Out.Emit(Code.Movq_xmmm64_xmm, Word(assignment.Target), Left);
    }

    private void Carry(int first, int second, int size)
    {
        (Code load, Code shift) = size == sizeof(uint)
            ? (Code.Movd_xmm_rm32, Code.Pslld_xmm_imm8)
            : (Code.Movq_xmm_xmmm64, Code.Psllq_xmm_imm8);
        Out.Emit(load, Left, Word(first));
        if (second != first)
        {
            Out.Emit(load, Right, Word(second));
            Out.Emit(Code.Por_xmm_xmmm128, Left, Right);
        }

        for (int bytes = 1; bytes < size; bytes *= 2)
        {
            Out.Emit(Code.Movaps_xmm_xmmm128, Right, Left);
            Out.Emit(shift, Right, 8 * bytes);
            Out.Emit(Code.Por_xmm_xmmm128, Left, Right);
        }
    }

    // Splits each matrix into layers that only move bytes (Matrix.TakeLayer). One pshufb applies two layers, one in
    // each half of the vector, and the results are ORed.
    private void Shuffle(List<Term> terms)
    {
        Span<byte> controls = stackalloc byte[Cells.PerWord * Cells.PerWord];
        (Register into, bool usesBothHalves) = (Left, false);
        foreach (Term term in terms)
        {
            (ulong matrix, int depth) = (term.Effect, Matrix.Depth(term.Effect));
            int length = (depth + 1) / 2 * VectorSize;
            for (int layer = 0; layer < length; layer += Cells.PerWord)
            {
                FillControl(controls.Slice(layer, Cells.PerWord), Matrix.TakeLayer(ref matrix));
            }

            usesBothHalves |= depth > 1;
            Out.SetValue((nint)Constants.Of<byte>(controls[..length]));
            for (int done = 0; done < length; done += VectorSize, into = Right)
            {
                Out.Emit(Code.Movq_xmm_xmmm64, into, Word(term.Source));
                Out.Emit(Code.Pshufb_xmm_xmmm128, into, new X86Operand(Value, done));
                if (into == Right)
                {
                    Out.Emit(Code.Por_xmm_xmmm128, Left, Right);
                }
            }
        }

        if (usesBothHalves)
        {
            Out.Emit(Code.Pshufd_xmm_xmmm128_imm8, Right, Left, UpperHalf);
            Out.Emit(Code.Por_xmm_xmmm128, Left, Right);
        }

        static void FillControl(Span<byte> control, ulong layer)
        {
            for (int i = 0; i < control.Length; i++)
            {
                control[i] = Matrix.Row(layer, i) is not 0 and byte row ? (byte)BitOperations.Log2(row) : Zeroed;
            }
        }
    }
}
