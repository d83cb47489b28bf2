using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using Bodkin.Taint.Model;
using Bodkin.Taint.Sets;
using static Bodkin.Taint.Routines.ThreadTags;

namespace Bodkin.Taint.Routines;

/// <summary>
/// The routines that propagate sets. A word of them is two vectors, and a union only records its two parts in a node.
/// Each routine takes a <see cref="Combination"/>, and returns true if a slower one must take over:
/// <see cref="CarryQuickly"/> when the sets differ, and the others when the thread is out of nodes.
/// </summary>
[Unmanaged]
internal static unsafe class SetRoutines
{
    /// <summary>More nodes than one call makes, which is at most one for each bit of its matrices.</summary>
    public const int MaxNodes = 8192;

    private const int Half = 16;
    private const ulong HashFactor = 0x9e37_79b9_7f4a_7c15;

    /// <summary>
    /// The fast path of a carry. It applies if every cell is clean or has the lowest cell's set, or if the two words
    /// are in the cache of carries.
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

            CachedCarry* known = CachedCarry.For(ref tags, first, second);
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
            CachedCarry* known = CachedCarry.For(ref tags, first, second);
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
    /// The union of two sets. The thread must have room for a node. None is made if one set is a direct part of the
    /// other, or if the same pair was united recently, so that equal cells keep equal tags for as long as possible.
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
        ushort* recent = Recent(ref tags) + ((pair * HashFactor) >> (64 - RecentBits));
        uint last = tags.LastNode;
        if (*recent <= (ushort)last && tags.Nodes[*recent] == pair)
        {
            return last - (ushort)last + *recent;
        }

        tags.LastNode = ++last;
        tags.Nodes[*recent = (ushort)last] = pair;
        return last;
    }

    // Whether the thread is out of nodes. If so, a collection may follow. The inline test has left bits in the target
    // that are not valid tags, so those are cleared first.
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

    // Applies the matrices row by row. A row that includes all the bits of the previous one starts from that row's
    // union.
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
