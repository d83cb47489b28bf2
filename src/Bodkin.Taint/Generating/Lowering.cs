using System.Numerics;
using System.Runtime.InteropServices;
using Bodkin.Taint.Model;
using Bodkin.Taint.Planning;
using Bodkin.Taint.Routines;
using Iced.Intel;
using static Bodkin.Taint.Generating.TagCode;

namespace Bodkin.Taint.Generating;

/// <summary>Turns a sequence of assignments into machine code. Copies are alike for both kinds of tag.</summary>
internal abstract unsafe class Lowering(int cellSize)
{
    protected const int VectorSize = 16;

    /// <summary>In the control of a shuffle: the byte becomes zero.</summary>
    protected const byte Zeroed = 0x80;

    /// <summary>The offset of the first word among a thread's tags.</summary>
    public int FirstWord { get; set; }

    protected TagCode Out { get; private set; } = null!;

    protected Constants Constants { get; } = new();

    // By the logarithm of a size.
    private static ReadOnlySpan<Register> Parts => [Value8, Value16, Value32, Value];

    private static ReadOnlySpan<Code> Loads =>
        [Code.Movzx_r32_rm8, Code.Movzx_r32_rm16, Code.Mov_r32_rm32, Code.Mov_r64_rm64];

    private static ReadOnlySpan<Code> Stores =>
        [Code.Mov_rm8_r8, Code.Mov_rm16_r16, Code.Mov_rm32_r32, Code.Mov_rm64_r64];

    private static ReadOnlySpan<Code> Clears =>
        [Code.Mov_rm8_imm8, Code.Mov_rm16_imm16, Code.Mov_rm32_imm32, Code.Mov_rm64_imm32];

    /// <param name="sequence">The assignments.</param>
    /// <param name="flows">
    /// The first instruction's flows, which say which access each word of memory belongs to.
    /// </param>
    /// <param name="code">Where to write.</param>
    public void Lower(List<Assignment> sequence, Flows flows, TagCode code)
    {
        Out = code;
        for (ReadOnlySpan<Assignment> rest = CollectionsMarshal.AsSpan(sequence); !rest.IsEmpty;)
        {
            if (AsTransfer(rest[0], flows) is Transfer transfer)
            {
                Transfer? both = rest.Length > 1 && transfer.Width == sizeof(ulong)
                    && AsTransfer(rest[1], flows) is Transfer next
                    ? transfer.Join(next, Offset(Cells.MaskWords))
                    : null;
                Write(both ?? transfer);
                rest = rest[(both is null ? 1 : 2)..];
            }
            else if (rest[0].IsSelection)
            {
                if (rest[0].IsByFlags)
                {
                    MoveConditionally(rest[0].Terms[0], rest[0].Terms[1], Out.ShowCondition());
                }
                else
                {
                    CopySelected(Offset(rest[0].Target), Offset(rest[0].Terms[0].Source));
                }

                rest = rest[1..];
            }
            else
            {
                // The term that reads the target goes first, before the target is overwritten.
                (List<Term> terms, int own) = (rest[0].Terms, Math.Max(rest[0].IndexOf(rest[0].Target), 0));
                (terms[0], terms[own]) = (terms[own], terms[0]);
                rest = rest[Compute(rest)..];
            }
        }
    }

    /// <summary>Whether the code for some assignments is likely to call a routine.</summary>
    public abstract bool MayCall(List<Assignment> sequence);

    /// <summary>
    /// If there are at most two terms, and each acts as <paramref name="shape"/> of eight bytes, or each of four: that
    /// size. Otherwise zero.
    /// </summary>
    protected static int Common(List<Term> terms, Func<int, ulong> shape) =>
        terms.Count > 2 ? 0
        : terms[0].ActsAs(shape(sizeof(ulong))) && terms[^1].ActsAs(shape(sizeof(ulong))) ? sizeof(ulong)
        : terms[0].ActsAs(shape(sizeof(uint))) && terms[^1].ActsAs(shape(sizeof(uint))) ? sizeof(uint)
        : 0;

    // Iced lists three sizes for each condition.
    protected static Code ConditionalMove(ConditionCode condition, bool isWide) =>
        (isWide ? Code.Cmovo_r64_rm64 : Code.Cmovo_r32_rm32) + (3 * (condition - ConditionCode.o));

    /// <summary>Writes the first assignment, which is no plain copy, and returns how many it has written.</summary>
    protected abstract int Compute(ReadOnlySpan<Assignment> assignments);

    /// <summary>Copies one of two neighbouring words, as the selector is zero or one.</summary>
    protected abstract void CopySelected(int to, int first);

    /// <summary>A conditional move of four or eight bytes.</summary>
    protected abstract void MoveConditionally(Term target, Term source, ConditionCode moves);

    protected int Offset(int word) => FirstWord + (word * Cells.PerWord * cellSize);

    protected X86Operand Word(int word, int plus = 0) => Out.ThreadSlot(Offset(word) + plus);

    /// <summary>Puts the low bytes at an offset among the thread's tags in <see cref="Value"/>.</summary>
    protected void LoadValue(int offset, int size)
    {
        if (Out.CachedOffset != offset)
        {
            LoadValue(Out.ThreadSlot(offset), size);
            Out.CachedOffset = size == sizeof(ulong) ? offset : null;
        }
        else if (size != sizeof(ulong))
        {
            Out.Emit(Loads[BitOperations.Log2((uint)size)], Value32, Parts[BitOperations.Log2((uint)size)]);
        }
    }

    protected void StoreValue(int offset)
    {
        Out.Emit(Code.Mov_rm64_r64, Out.ThreadSlot(offset), Value);
        Out.CachedOffset = offset;
    }

    /// <summary>Call this after code that may have changed a word in any other way.</summary>
    protected void ForgetValue() => Out.CachedOffset = null;

    /// <summary>
    /// Describes an assignment as the steps that a routine carries out. The first step takes two terms if it can, and
    /// each later one adds a term to what the target has by then.
    /// </summary>
    protected Combination* Describe(Assignment assignment, Shape shape, ulong matrix = 0)
    {
        (List<Term> terms, int to) = (assignment.Terms, Offset(assignment.Target));
        bool startsWithTwo = terms is [_, { Choices: null }, ..];
        Combination* next = null;
        for (int i = terms.Count - 1; i >= 0; i -= i == 2 && startsWithTwo ? 2 : 1)
        {
            i = i == 1 && startsWithTwo ? 0 : i;
            (int second, ulong other) = i > 0 ? (to, Matrix.Identity)
                : startsWithTwo ? (Offset(terms[1].Source), matrix != 0 ? matrix : terms[1].Effect)
                : (Offset(terms[0].Source), 0);
            next = Constants.Of(new Combination
            {
                Shape = shape,
                Target = to,
                First = Offset(terms[i].Source),
                Second = second,
                Matrix = matrix != 0 ? matrix : terms[i].Effect,
                Other = other,
                Choices = terms[i].Choices is ulong[] choices ? Table(choices) : null,
                Next = next,
            });
        }

        return next;
    }

    private ulong* Table(ulong[] choices)
    {
        Span<ulong> matrices = stackalloc ulong[Combination.ChoiceCount];
        for (int i = 0; i < matrices.Length; i++)
        {
            matrices[i] = choices[i % choices.Length];
        }

        return Constants.Of<ulong>(matrices);
    }

    private Transfer? AsTransfer(Assignment assignment, Flows flows)
    {
        (int to, List<Term> terms) = (Offset(assignment.Target), assignment.Terms);
        int from = terms.Count == 0 ? 0 : Offset(terms[0].Source);
        if (assignment.IsMemory)
        {
            (int access, int offset) = Locate(assignment.Target);
            int written = BitOperations.PopCount(assignment.Written) * cellSize;
            return new Transfer(TransferKind.Store, access, offset, from, terms.Count == 0 ? 0 : written, written);
        }

        // If the upper half of the target is clean already, it need not be cleared.
        int size = terms is [Term only] ? Optimizer.CopiedBytes(only) * cellSize : 0, width = Cells.PerWord * cellSize;
        width = width > VectorSize && size <= VectorSize && assignment.WasClean >> (VectorSize / cellSize) == 0xf
            ? VectorSize
            : width;
        if (terms is [{ IsMemory: true } loaded])
        {
            (int access, int offset) = Locate(loaded.Source);
            return new Transfer(TransferKind.Load, access, to, offset, size, width);
        }

        return terms.Count == 0 || size != 0 ? new Transfer(TransferKind.Move, 0, to, from, size, width) : null;

        (int Access, int Offset) Locate(int word)
        {
            int access = flows.AccessOf(word);
            return (access, flows.Accesses[access].OffsetOf(word) * cellSize);
        }
    }

    private void Write(in Transfer transfer)
    {
        (TransferKind kind, int access, int to, int from, int size, int width) = transfer;
        if (width >= VectorSize)
        {
            WriteVectors(transfer);
        }
        else if (kind == TransferKind.Store)
        {
            Store(Out.Locate(access, to), size == 0 ? null : from, width);
        }
        else if (size == 0)
        {
            Out.Emit(Code.Mov_rm64_imm32, Out.ThreadSlot(to), 0);
            Out.CachedOffset = Out.CachedOffset == to ? null : Out.CachedOffset;
        }
        else if (kind == TransferKind.Load)
        {
            LoadValue(Out.Locate(access, from), size);
            StoreValue(to);
        }
        else
        {
            LoadValue(from, size);
            StoreValue(to);
        }
    }

    // Whole vectors are stored, since a later load of one would wait for narrower stores.
    private void WriteVectors(in Transfer transfer)
    {
        (TransferKind kind, int access, int to, int from, int size, int width) = transfer;
        X86Operand cells = kind == TransferKind.Move ? default
            : Out.Locate(access, kind == TransferKind.Load ? from : to);
        for (int done = 0; done < width; done += VectorSize)
        {
            if (done < size)
            {
                LoadLeft(kind == TransferKind.Load ? Plus(cells, done) : Out.ThreadSlot(from + done), size);
            }
            else
            {
                Out.ClearLeft();
            }

            X86Operand target = kind == TransferKind.Store ? Plus(cells, done) : Out.ThreadSlot(to + done);
            Out.Emit(Code.Movups_xmmm128_xmm, target, Left);
        }

        Out.CachedOffset = kind == TransferKind.Store ? Out.CachedOffset : null;

        static X86Operand Plus(X86Operand cells, int bytes) =>
            bytes == 0 ? cells : new(cells.Base, cells.Index, cells.Scale, cells.Displacement + bytes, 1);
    }

    private void Store(in X86Operand cells, int? from, int size)
    {
        int width = BitOperations.Log2((uint)size);
        if (from is not int source)
        {
            Out.Emit(Clears[width], cells, 0);
        }
        else if (cells.Base != Value && cells.Index != Value)
        {
            LoadValue(source, sizeof(ulong));
            Out.Emit(Stores[width], cells, Parts[width]);
        }
        else
        {
            LoadLeft(Out.ThreadSlot(source), sizeof(ulong));
            if (size < sizeof(uint))
            {
                Out.Emit(size == 1 ? Code.Pextrb_r32m8_xmm_imm8 : Code.Pextrw_r32m16_xmm_imm8, cells, Left, 0);
            }
            else
            {
                Out.Emit(size == sizeof(uint) ? Code.Movd_rm32_xmm : Code.Movq_xmmm64_xmm, cells, Left);
            }
        }
    }

    private void LoadValue(in X86Operand cells, int size) =>
        Out.Emit(Loads[BitOperations.Log2((uint)size)], size == sizeof(ulong) ? Value : Value32, cells);

    private void LoadLeft(in X86Operand cells, int size) => Out.Emit(
        size switch
        {
            sizeof(uint) => Code.Movd_xmm_rm32,
            sizeof(ulong) => Code.Movq_xmm_xmmm64,
            _ => Code.Movups_xmm_xmmm128,
        },
        Left,
        cells);
}
