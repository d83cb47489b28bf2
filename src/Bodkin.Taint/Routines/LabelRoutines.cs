using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Bodkin.Taint.Model;
using static Bodkin.Taint.Routines.ThreadTags;

namespace Bodkin.Taint.Routines;

/// <summary>
/// The routines that join labels. A word of them is 64 bits, and a union is an OR. Those that use vectors leave the
/// flags alone. With <c>gains</c>, the target keeps what it has.
/// </summary>
[Unmanaged]
internal static unsafe class LabelRoutines
{
    public const int ChoiceCount = 64;

    private const byte UpperHalf = 0b11_10_11_10;

    /// <summary>Joins one or two words of each source, byte for byte.</summary>
    public static void Unite(ref ThreadTags tags, nint to, nint first, nint second, nint width)
    {
        if (width == sizeof(ulong))
        {
            Word(ref tags, to) = (Load(ref tags, first) | Load(ref tags, second)).ToScalar();
        }
        else
        {
            (Vector128.Load(At(ref tags, first)) | Vector128.Load(At(ref tags, second))).Store(At(ref tags, to));
        }
    }

    public static void Blend(ref ThreadTags tags, nint to, nint first, nint firstMask, nint second, nint secondMask)
    {
        ulong labels = Masked(Word(ref tags, first), firstMask);
        Word(ref tags, to) = secondMask == 0 ? labels : labels | Masked(Word(ref tags, second), secondMask);
    }

    public static void Carry(ref ThreadTags tags, nint to, nint first, nint second, nint size)
    {
        ulong labels = first == second ? Word(ref tags, first) : Word(ref tags, first) | Word(ref tags, second);
        if (labels != 0)
        {
            labels |= labels << 8;
            labels |= labels << 16;
            Word(ref tags, to) = size == sizeof(uint) ? (uint)labels : labels | (labels << 32);
        }
        else if (to != first && to != second)
        {
            Word(ref tags, to) = 0;
        }
    }

    public static void CarryInVector(ref ThreadTags tags, nint to, nint first, nint second, nint size)
    {
        if (size == sizeof(uint))
        {
            var low = Vector128.CreateScalar(*(uint*)At(ref tags, first));
            low = first == second ? low : low | Vector128.CreateScalar(*(uint*)At(ref tags, second));
            low |= low << 8;
            Word(ref tags, to) = (low | (low << 16)).AsUInt64().ToScalar();
            return;
        }

        Vector128<ulong> labels = Load(ref tags, first);
        labels = first == second ? labels : labels | Load(ref tags, second);
        labels |= labels << 8;
        labels |= labels << 16;
        Word(ref tags, to) = (labels | (labels << 32)).ToScalar();
    }

    /// <summary>Each half of the control moves the bytes of the source, and the results are joined.</summary>
    public static void Shuffle(ref ThreadTags tags, nint to, nint from, nint control, nint layers, nint gains)
    {
        Vector128<uint> moved = Ssse3.Shuffle(Load(ref tags, from).AsByte(), Vector128.Load((byte*)control)).AsUInt32();
        Vector128<ulong> labels = (layers == 1 ? moved : moved | Sse2.Shuffle(moved, UpperHalf)).AsUInt64();
        Word(ref tags, to) = (gains == 0 ? labels : labels | Load(ref tags, to)).ToScalar();
    }

    /// <summary>The union of some bytes goes to each byte that is one in <paramref name="rows"/>.</summary>
    public static void Fold(ref ThreadTags tags, nint to, nint from, nint mask, nint rows, nint gains)
    {
        ulong labels = Masked(Word(ref tags, from), mask);
        labels |= labels >> 32;
        labels |= labels >> 16;
        Put(ref tags, to, (byte)(labels | (labels >> 8)) * (ulong)rows, gains);
    }

    public static void Apply(ref ThreadTags tags, nint to, nint from, nint matrix, nint gains) =>
        Put(ref tags, to, Multiply((ulong)matrix, Word(ref tags, from)), gains);

    public static void ApplyChosen(ref ThreadTags tags, nint to, nint from, nint matrices, nint gains) => Put(
        ref tags, to, Multiply(((ulong*)matrices)[tags.Selector & (ChoiceCount - 1)], Word(ref tags, from)), gains);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Multiply(ulong matrix, ulong labels)
    {
        ulong result = 0;
        for (; labels != 0; labels >>= 8, matrix >>= 1)
        {
            result |= (byte)labels * (matrix & Matrix.EveryRow);
        }

        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Masked(ulong labels, nint mask) =>
        mask == -1 ? labels : mask == uint.MaxValue ? (uint)labels : labels & (ulong)mask;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Put(ref ThreadTags tags, nint to, ulong labels, nint gains) =>
        Word(ref tags, to) = gains == 0 ? labels : labels | Word(ref tags, to);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref ulong Word(ref ThreadTags tags, nint offset) => ref *(ulong*)At(ref tags, offset);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<ulong> Load(ref ThreadTags tags, nint offset) =>
        Vector128.CreateScalar(Word(ref tags, offset));
}
