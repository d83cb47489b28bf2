using System.Numerics;

namespace Bodkin.Taint.Model;

/// <summary>
/// Says which bytes of one word reach which bytes of another. Byte <c>i</c> of a matrix is its row <c>i</c>: a bit for
/// each source byte whose tag target byte <c>i</c> gets.
/// </summary>
internal static class Matrix
{
    public const ulong Identity = 0x8040_2010_0804_0201;

    /// <summary>Times a row, this repeats it in every row.</summary>
    public const ulong EveryRow = 0x0101_0101_0101_0101;

    private const ulong Triangle = 0xff7f_3f1f_0f07_0301;

    /// <summary>The low bytes stay where they are.</summary>
    public static ulong Copy(int bytes) => Identity & LowBytes(bytes);

    /// <summary>Each of the low bytes gets itself and all below it, as in a sum.</summary>
    public static ulong Carry(int bytes) => Triangle & LowBytes(bytes);

    public static ulong LowBytes(int count) => count >= sizeof(ulong) ? ulong.MaxValue : (1UL << (8 * count)) - 1;

    public static byte Row(ulong matrix, int index) => (byte)(matrix >> (8 * index));

    /// <summary>A bit for each row that is not empty.</summary>
    public static byte Rows(ulong matrix)
    {
        int rows = 0;
        for (int i = 0; matrix != 0; i++, matrix >>= 8)
        {
            rows |= (byte)matrix == 0 ? 0 : 1 << i;
        }

        return (byte)rows;
    }

    /// <summary>A bit for each source byte that is read.</summary>
    public static byte Columns(ulong matrix)
    {
        matrix |= matrix >> 32;
        matrix |= matrix >> 16;
        return (byte)(matrix | (matrix >> 8));
    }

    /// <summary>All the bits of the rows, or bytes, that have a bit in <paramref name="rows"/>.</summary>
    public static ulong Mask(byte rows)
    {
        ulong mask = 0;
        for (int i = 0; rows != 0; i++, rows >>= 1)
        {
            mask |= (rows & 1) == 0 ? 0 : 0xffUL << (8 * i);
        }

        return mask;
    }

    /// <summary>
    /// Removes the lowest bit of each row, and returns those bits as a matrix. Such a <i>layer</i> only moves bytes,
    /// and needs no union.
    /// </summary>
    public static ulong TakeLayer(ref ulong matrix)
    {
        ulong layer = 0;
        for (int i = 0; i < Cells.PerWord; i++)
        {
            int row = Row(matrix, i);
            layer |= (ulong)(uint)(row & -row) << (8 * i);
        }

        matrix &= ~layer;
        return layer;
    }

    /// <summary>The most source bytes that one row has.</summary>
    public static int Depth(ulong matrix)
    {
        int depth = 0;
        for (; matrix != 0; matrix >>= 8)
        {
            depth = Math.Max(depth, BitOperations.PopCount((byte)matrix));
        }

        return depth;
    }
}
