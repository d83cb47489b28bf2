using System.Numerics;
using System.Runtime.CompilerServices;

namespace Bodkin.Tools.Profilers;

/// <summary>
/// Compares and fills the handles in the shadow of 1, 2, 4 or 8 bytes, two handles at a time. The size must be a
/// constant.
/// </summary>
[Unmanaged]
internal static unsafe class HandleCells
{
    /// <summary>The largest size. Wider operands are taken in words of it.</summary>
    public const int Word = sizeof(ulong);

    private const int WidestOperand = 64;

    /// <summary>Whether inlined routines can take an operand.</summary>
    public static bool IsInline(int size) => BitOperations.IsPow2(size) && size <= WidestOperand;

    /// <summary>Whether one call of such a routine can.</summary>
    public static bool IsWord(int size) => IsInline(size) && size <= Word;

    /// <summary>Which of the routines for 1, 2, 4 and 8 bytes takes it.</summary>
    public static int RoutineFor(int size) => BitOperations.Log2((uint)Math.Min(size, Word));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool AreSame(uint* cells, int size)
    {
        var pairs = (ulong*)cells;
        return size == 1 || (cells[0] == cells[1]
            && (size == 2 || (pairs[0] == pairs[1] && (size == 4 || (pairs[0] == pairs[2] && pairs[0] == pairs[3])))));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Fill(uint* cells, int size, uint handle)
    {
        if (size == 1)
        {
            *cells = handle;
            return;
        }

        var pairs = (ulong*)cells;
        ulong pair = ((ulong)handle << 32) | handle;
        pairs[0] = pair;
        if (size >= 4)
        {
            pairs[1] = pair;
        }

        if (size == 8)
        {
            pairs[2] = pair;
            pairs[3] = pair;
        }
    }
}
