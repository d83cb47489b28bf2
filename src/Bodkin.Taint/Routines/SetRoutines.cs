using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Bodkin.Taint.Model;
using static Bodkin.Taint.Routines.ThreadTags;

namespace Bodkin.Taint.Routines;

/// <summary>
/// The routines that join sets. A word of them is two vectors. Each <c>Fails</c> routine is inlined and does a common
/// case; where it gives up, <see cref="Combine"/> gets the same arguments. A union only notes its two parts in a node.
/// </summary>
[Unmanaged]
internal static unsafe class SetRoutines
{
    /// <summary>The most nodes that one call makes.</summary>
    public const int MaxNodes = Cells.PerWord * 2 * Cells.PerWord;

    private const int Half = 16;

    /// <summary>
    /// Moves cells. There is a control for each half of the target from each half of the source, and a bit in
    /// <paramref name="used"/> for each that moves any. With <paramref name="gains"/>, the target keeps the rest.
    /// </summary>
    public static void Shuffle(ref ThreadTags tags, nint to, nint from, nint controls, nint used, nint gains)
    {
        Vector128<uint> low = gains == 0 ? Vector128<uint>.Zero : Load(ref tags, to);
        Vector128<uint> high = gains == 0 ? Vector128<uint>.Zero : Load(ref tags, to + Half);
        low = (used & 1) == 0 ? low : low | Moved(ref tags, from, controls);
        low = (used & 2) == 0 ? low : low | Moved(ref tags, from + Half, controls + Half);
        high = (used & 4) == 0 ? high : high | Moved(ref tags, from, controls + (2 * Half));
        high = (used & 8) == 0 ? high : high | Moved(ref tags, from + Half, controls + (3 * Half));
        Store(ref tags, to, low, high);
    }

    /// <summary>For any matrices: both sources are clean.</summary>
    public static bool CleanFails(ref ThreadTags tags, nint to, nint first, nint _, nint second, nint other)
    {
        Vector128<uint> any = Load(ref tags, first) | Load(ref tags, first + Half);
        if ((other == 0 ? any : any | Load(ref tags, second) | Load(ref tags, second + Half)) != Vector128<uint>.Zero)
        {
            return true;
        }

        if (to != first)
        {
            Store(ref tags, to, Vector128<uint>.Zero, Vector128<uint>.Zero);
        }

        return false;
    }

    /// <summary>For a carry through four or eight bytes: all cells are clean, or have the set of the lowest.</summary>
    public static bool CarryFails(ref ThreadTags tags, nint to, nint first, nint matrix, nint second, nint other)
    {
        bool isWide = matrix >> 32 != 0;
        Vector128<uint> low = Load(ref tags, first);
        Vector128<uint> set = Sse2.Shuffle(other == 0 ? low : low | Load(ref tags, second), 0);
        Vector128<uint> others = Except(low, set);
        others = isWide ? others | Except(Load(ref tags, first + Half), set) : others;
        others = other == 0 ? others : others | Except(Load(ref tags, second), set);
        others = other == 0 || !isWide ? others : others | Except(Load(ref tags, second + Half), set);
        if (others != Vector128<uint>.Zero)
        {
            return true;
        }

        Store(ref tags, to, set, isWide ? set : Vector128<uint>.Zero);
        return false;
    }

    /// <summary>For two copies of four or eight bytes: no two different sets meet.</summary>
    public static bool UniteFails(ref ThreadTags tags, nint to, nint first, nint matrix, nint second, nint other)
    {
        Vector128<uint> low = Load(ref tags, first) | Load(ref tags, second);
        Vector128<uint> high = Vector128<uint>.Zero;
        Vector128<uint> others = Except(Load(ref tags, first), low) | Except(Load(ref tags, second), low);
        if ((matrix | other) >> 32 != 0)
        {
            high = Load(ref tags, first + Half) | Load(ref tags, second + Half);
            others |= Except(Load(ref tags, first + Half), high);
            others |= Except(Load(ref tags, second + Half), high);
        }

        if (others != Vector128<uint>.Zero)
        {
            return true;
        }

        Store(ref tags, to, low, high);
        return false;
    }

    /// <summary>The target gets each source through its matrix.</summary>
    public static void Combine(ref ThreadTags tags, nint to, nint first, nint matrix, nint second, nint other) =>
        Multiply(ref tags, to, first, (ulong)matrix, second, (ulong)other);

    /// <summary>The same, where the first matrix is the selector's choice from a table.</summary>
    public static void CombineChosen(
        ref ThreadTags tags, nint to, nint first, nint matrices, nint second, nint other) =>
        Multiply(
            ref tags, to, first, ((ulong*)matrices)[tags.Selector & (LabelRoutines.ChoiceCount - 1)], second,
            (ulong)other);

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
    private static Vector128<uint> Moved(ref ThreadTags tags, nint from, nint control) =>
        Ssse3.Shuffle(Load(ref tags, from).AsByte(), Vector128.Load((byte*)control)).AsUInt32();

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
