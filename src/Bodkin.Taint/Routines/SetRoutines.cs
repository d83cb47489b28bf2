using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Bodkin.Taint.Model;
using Bodkin.Taint.Sets;
using static Bodkin.Taint.Routines.ThreadTags;

namespace Bodkin.Taint.Routines;

/// <summary>
/// The routines that join sets. A word of them is two vectors, and a union only notes its two parts in a node. Each
/// takes a <see cref="Combination"/>, and returns true if it leaves that to the next: a shortcut when different sets
/// meet, and the others when the thread is out of nodes.
/// </summary>
[Unmanaged]
internal static unsafe class SetRoutines
{
    /// <summary>More nodes than one call makes, which is at most one for each bit of its matrices.</summary>
    public const int MaxNodes = 8192;

    private const int Half = 16;
    private const ulong Scrambler = 0x9e37_79b9_7f4a_7c15;

    /// <summary>
    /// For a carry: all cells are clean or have the set of the lowest, or else the same words have met lately.
    /// </summary>
    public static bool CarryQuickly(ref ThreadTags tags, nint combination)
    {
        var step = (Combination*)combination;
        uint* first = (uint*)At(ref tags, step->First), second = (uint*)At(ref tags, step->Second);
        Vector128<uint> set = Sse2.Shuffle(Low(first) | Low(second), 0), high = default;
        Vector128<uint> others = Except(Low(first), set) | Except(Low(second), set);
        if (step->IsWide)
        {
            others |= Except(High(first), set);
            others |= Except(High(second), set);
            high = set;
        }

        if (others != Vector128<uint>.Zero)
        {
            if (!step->IsWide || IsOutOfNodes(ref tags))
            {
                return true;
            }

            KnownCarry* known = KnownCarry.For(ref tags, first, second);
            others = (Low(first) ^ Low(known->First)) | (High(first) ^ High(known->First));
            others |= Low(second) ^ Low(known->Second);
            if ((others | (High(second) ^ High(known->Second))) != Vector128<uint>.Zero)
            {
                return true;
            }

            set = Low(known->Result);
            high = High(known->Result);
        }

        Store((uint*)At(ref tags, step->Target), set, high);
        return false;
    }

    /// <summary>For any carry. Only a cell that differs from the one below it can add to the set.</summary>
    public static bool Carry(ref ThreadTags tags, nint combination)
    {
        var step = (Combination*)combination;
        if (LacksRoom(ref tags, step))
        {
            return true;
        }

        uint* first = (uint*)At(ref tags, step->First), second = (uint*)At(ref tags, step->Second);
        uint changes = (Changes(first) | Changes(second)) & (step->IsWide ? 0xfeu : 0xeu);
        bool isWorthKeeping = step->IsWide && changes != 0;
        uint set = Union(ref tags, first[0], second[0]);
        Vector128<uint> low = Vector128.Create(set), high = low;
        for (; changes != 0; changes &= changes - 1)
        {
            int i = BitOperations.TrailingZeroCount(changes);
            set = first[i] == first[i - 1] ? set : Union(ref tags, set, first[i]);
            set = second[i] == second[i - 1] ? set : Union(ref tags, set, second[i]);
            low = Sse41.BlendVariable(Vector128.Create(set), low, Below(i));
            high = Sse41.BlendVariable(Vector128.Create(set), high, Below(i - (Cells.PerWord / 2)));
        }

        if (isWorthKeeping)
        {
            KnownCarry* known = KnownCarry.For(ref tags, first, second);
            Store(known->First, Low(first), High(first));
            Store(known->Second, Low(second), High(second));
            Store(known->Result, low, high);
        }

        Store((uint*)At(ref tags, step->Target), low, step->IsWide ? high : default);
        return false;
    }

    /// <summary>For a union, byte for byte. That is an OR, except where two different sets meet.</summary>
    public static bool Unite(ref ThreadTags tags, nint combination)
    {
        var step = (Combination*)combination;
        if (LacksRoom(ref tags, step))
        {
            return true;
        }

        uint* first = (uint*)At(ref tags, step->First), second = (uint*)At(ref tags, step->Second);
        Vector128<uint> low = UniteHalf(ref tags, first, second);
        Vector128<uint> high = step->IsWide
            ? UniteHalf(ref tags, first + (Cells.PerWord / 2), second + (Cells.PerWord / 2))
            : default;
        Store((uint*)At(ref tags, step->Target), low, high);
        return false;
    }

    /// <summary>For any matrices.</summary>
    public static bool Combine(ref ThreadTags tags, nint combination)
    {
        var step = (Combination*)combination;
        if (LacksRoom(ref tags, step))
        {
            return true;
        }

        for (; step is not null; step = step->Next)
        {
            Multiply(ref tags, step);
        }

        return false;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool IsOutOfNodes(ref ThreadTags tags) => tags.LastNode >= tags.NodeLimit;

    /// <summary>
    /// The thread must have room for a node. None is made for a part of the newer side, nor for a recent pair: the
    /// cells of a word then keep one tag for as long as they can.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint Union(ref ThreadTags tags, uint first, uint second)
    {
        (uint high, uint low) = first > second ? (first, second) : (second, first);
        if (low == 0 || low == high)
        {
            return high;
        }

        if (high >= Tag.FirstNode)
        {
            uint* parts = (uint*)(tags.Chunks[(high - Tag.FirstNode) >> NodeHeap.ChunkBits] + (ushort)high);
            if (parts[0] == low || parts[1] == low)
            {
                return high;
            }
        }

        ulong pair = ((ulong)high << 32) | low;
        ushort* recent = Recent(ref tags) + ((pair * Scrambler) >> (64 - RecentBits));
        uint last = tags.LastNode;
        if (*recent <= (ushort)last && tags.Nodes[*recent] == pair)
        {
            return last - (ushort)last + *recent;
        }

        tags.LastNode = ++last;
        tags.Nodes[*recent = (ushort)last] = pair;
        return last;
    }

    // The caller's test has left bits in the target that are no tags, and that a collection must not see.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool LacksRoom(ref ThreadTags tags, Combination* step)
    {
        if (!IsOutOfNodes(ref tags))
        {
            return false;
        }

        if (step->Target != step->First)
        {
            Store((uint*)At(ref tags, step->Target), default, default);
        }

        return true;
    }

    /// <summary>A bit for each cell of a word that differs from the one below it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Changes(uint* cells)
    {
        Vector128<uint> low = Low(cells), high = High(cells);
        return ~(Bits(Sse2.CompareEqual(low, Sse2.ShiftLeftLogical128BitLane(low, sizeof(uint))))
            | (Bits(Sse2.CompareEqual(high, Ssse3.AlignRight(high, low, Half - sizeof(uint)))) << (Cells.PerWord / 2)));
    }

    /// <summary>A bit for each cell of a word that is not clean.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Tagged(uint* cells) => byte.MaxValue ^ (Bits(Sse2.CompareEqual(Low(cells), default))
        | (Bits(Sse2.CompareEqual(High(cells), default)) << (Cells.PerWord / 2)));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<uint> UniteHalf(ref ThreadTags tags, uint* first, uint* second)
    {
        Vector128<uint> one = Vector128.Load(first), other = Vector128.Load(second), cells = one | other;
        uint meetings = Bits(Sse2.CompareEqual(Sse41.Min(one, other), default) | Sse2.CompareEqual(one, other)) ^ 0xf;
        for (; meetings != 0; meetings &= meetings - 1)
        {
            int i = BitOperations.TrailingZeroCount(meetings);
            cells = Sse41.BlendVariable(cells, Vector128.Create(Union(ref tags, first[i], second[i])), Only(i));
        }

        return cells;
    }

    // A row that has all of the one before starts from that one's union.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Multiply(ref ThreadTags tags, Combination* step)
    {
        uint* first = (uint*)At(ref tags, step->First), second = (uint*)At(ref tags, step->Second);
        ulong matrix = step->MatrixFor(ref tags) & (Tagged(first) * Matrix.EveryRow);
        ulong other = step->Other == 0 ? 0 : step->Other & (Tagged(second) * Matrix.EveryRow);
        Vector128<uint> low = default, high = default;
        uint set = 0, done = 0;
        for (int i = 0; (matrix | other) != 0; i++, matrix >>= 8, other >>= 8)
        {
            uint row = (byte)matrix | ((uint)(byte)other << 8);
            (set, done) = (done & ~row) == 0 ? (set, done) : (0, 0);
            for (uint rest = row & ~done; rest != 0; rest &= rest - 1)
            {
                nint column = BitOperations.TrailingZeroCount(rest);
                set = Union(ref tags, set, (column < Cells.PerWord ? first : second - Cells.PerWord)[column]);
            }

            done = row;
            low |= Vector128.Create(set) & Only(i);
            high |= Vector128.Create(set) & Only(i - (Cells.PerWord / 2));
        }

        Store((uint*)At(ref tags, step->Target), low, high);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<uint> Below(int cell) =>
        Sse2.CompareGreaterThan(Vector128.Create(cell), Vector128<int>.Indices).AsUInt32();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<uint> Only(int cell) =>
        Sse2.CompareEqual(Vector128.Create(cell), Vector128<int>.Indices).AsUInt32();

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static uint Bits(Vector128<uint> mask) => (uint)Sse.MoveMask(mask.AsSingle());

    /// <summary>The cells that are not those of <paramref name="expected"/>; the rest become zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<uint> Except(Vector128<uint> cells, Vector128<uint> expected) =>
        Sse2.AndNot(Sse2.CompareEqual(cells, expected), cells);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<uint> Low(uint* word) => Vector128.Load(word);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Vector128<uint> High(uint* word) => Vector128.Load(word + (Cells.PerWord / 2));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store(uint* word, Vector128<uint> low, Vector128<uint> high)
    {
        low.Store(word);
        high.Store(word + (Cells.PerWord / 2));
    }
}
