using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Bodkin.Taint.Model;
using static Bodkin.Taint.Routines.ThreadTags;

namespace Bodkin.Taint.Routines;

/// <summary>
/// The routines that join sets. A word of them is two vectors, and a union only notes its two parts in a node. Each
/// takes a <see cref="Combination"/>, and returns true, having done nothing, if the thread is out of nodes.
/// </summary>
[Unmanaged]
internal static unsafe class SetRoutines
{
    /// <summary>More nodes than one call makes: there is at most one for each bit of an assignment's matrices.</summary>
    public const int MaxNodes = 8192;

    private const int Half = 16;

    /// <summary>For a carry. Mostly all cells are clean, or have the set of the lowest.</summary>
    public static bool Carry(ref ThreadTags tags, nint combination)
    {
        var step = (Combination*)combination;
        (nint first, nint second, bool isWide) = (step->First, step->Second, step->Matrix >> 32 != 0);
        Vector128<uint> set = Sse2.Shuffle(Load(ref tags, first) | Load(ref tags, second), 0);
        Vector128<uint> others = Except(Load(ref tags, first), set) | Except(Load(ref tags, second), set);
        if (isWide)
        {
            others |= Except(Load(ref tags, first + Half), set) | Except(Load(ref tags, second + Half), set);
        }

        if (others != Vector128<uint>.Zero)
        {
            return Combine(ref tags, combination);
        }

        Store(ref tags, step->Target, set, isWide ? set : Vector128<uint>.Zero);
        return false;
    }

    /// <summary>For a union. Mostly no two different sets meet.</summary>
    public static bool Unite(ref ThreadTags tags, nint combination)
    {
        var step = (Combination*)combination;
        (nint first, nint second) = (step->First, step->Second);
        Vector128<uint> low = Load(ref tags, first) | Load(ref tags, second), high = Vector128<uint>.Zero;
        Vector128<uint> others = Except(Load(ref tags, first), low) | Except(Load(ref tags, second), low);
        if (step->Matrix >> 32 != 0)
        {
            high = Load(ref tags, first + Half) | Load(ref tags, second + Half);
            others |= Except(Load(ref tags, first + Half), high) | Except(Load(ref tags, second + Half), high);
        }

        if (others != Vector128<uint>.Zero)
        {
            return Combine(ref tags, combination);
        }

        Store(ref tags, step->Target, low, high);
        return false;
    }

    /// <summary>For any matrices.</summary>
    public static bool Combine(ref ThreadTags tags, nint combination)
    {
        var step = (Combination*)combination;
        if (IsOutOfNodes(ref tags))
        {
            // The caller's test has left bits in the target that are no tags, and that a collection must not see.
            if (step->Target != step->First)
            {
                Store(ref tags, step->Target, Vector128<uint>.Zero, Vector128<uint>.Zero);
            }

            return true;
        }

        for (; step is not null; step = step->Next)
        {
            Multiply(ref tags, step->Target, step->First, step->MatrixFor(ref tags), step->Second, step->Other);
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsOutOfNodes(ref ThreadTags tags) => tags.LastNode >= tags.NodeLimit;

    /// <summary>
    /// The thread must have room for a node. Neighbouring bytes mostly want the same, and so share it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Union(ref ThreadTags tags, uint first, uint second)
    {
        (uint high, uint low) = (Math.Max(first, second), Math.Min(first, second));
        if (low == 0 || low == high)
        {
            return high;
        }

        uint last = tags.LastNode;
        ulong latest = tags.Nodes[last], pair = ((ulong)high << 32) | low;
        if (latest != pair && (high != last || ((uint)latest != low && (uint)(latest >> 32) != low)))
        {
            tags.Nodes[tags.LastNode = ++last] = pair;
        }

        return last;
    }

    // A row that has all of the one before, as in a carry, starts from that one's union.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Multiply(ref ThreadTags tags, nint to, nint first, ulong matrix, nint second, ulong other)
    {
        uint set = 0, done = 0, latest = 0;
        for (nint i = 0; i < Cells.PerWord; i++, matrix >>= 8, other >>= 8)
        {
            uint row = (byte)matrix | ((uint)(byte)other << 8);
            (set, done, latest) = (done & ~row) == 0 ? (set, done, latest) : (0, 0, 0);
            for (uint rest = row & ~done; rest != 0; rest &= rest - 1)
            {
                nint column = BitOperations.TrailingZeroCount(rest);
                uint* source = (uint*)At(ref tags, column < Cells.PerWord ? first : second);
                uint cell = source[column & (Cells.PerWord - 1)];
                set = cell == 0 || cell == set || cell == latest ? set : Union(ref tags, set, latest = cell);
            }

            (Spare(ref tags)[i], done) = (set, row);
        }

        Store(ref tags, to, Vector128.Load(Spare(ref tags)), Vector128.Load(Spare(ref tags) + (Cells.PerWord / 2)));
    }

    /// <summary>The cells that are not those of <paramref name="expected"/>; the rest become zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<uint> Except(Vector128<uint> cells, Vector128<uint> expected) =>
        Sse2.AndNot(Sse2.CompareEqual(cells, expected), cells);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<uint> Load(ref ThreadTags tags, nint offset) =>
        Vector128.Load((uint*)At(ref tags, offset));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(ref ThreadTags tags, nint to, Vector128<uint> low, Vector128<uint> high)
    {
        low.Store((uint*)At(ref tags, to));
        high.Store((uint*)At(ref tags, to + Half));
    }
}
