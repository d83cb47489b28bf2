using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Taint.Sets;

/// <summary>
/// A set of keys, as intervals that do not touch. If there are several, they are split in two at the highest bit in
/// which their starts differ.
/// </summary>
/// <param name="Low">The lowest key.</param>
/// <param name="LastStart">The start of the last interval.</param>
/// <param name="High">The highest key.</param>
/// <param name="Left">The tag of the lower part, or zero.</param>
/// <param name="Right">That of the upper part.</param>
internal readonly record struct Tree(ulong Low, ulong LastStart, ulong High, uint Left, uint Right)
{
    public bool IsInterval => Left == 0;

    public static Tree Interval(ulong low, ulong high) => new(low, low, high, 0, 0);

    public bool Covers(in Tree other) => IsInterval && Low <= other.Low && other.High <= High;
}

/// <summary>
/// Hash-consed trees: each set has exactly one. So equal sets have equal tags, large ones share their parts, and a
/// union only looks where its two sides differ. One thread uses it at a time, until <see cref="Free"/>.
/// </summary>
internal sealed unsafe class Forest(Action<string> fail)
{
    private const int LeastRoom = 1 << 10;
    private const int RecentBits = 14;
    private const ulong HashFactor = 0x9e37_79b9_7f4a_7c15;

    // Unions that have been worked out lately.
    private (ulong Pair, uint Union)[]? _recent;

    private Tree* _trees;
    private uint _room;

    // A hash table of twice the trees' capacity, with each tree's hash and tag.
    private (uint Hash, uint Tag)* _slots;

    public uint Count { get; private set; }

    /// <summary>The reference is good until a tree is added.</summary>
    public ref readonly Tree this[uint tag]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref _trees[Tag.IndexOf(tag)];
    }

    /// <summary>An empty forest to take this one's place.</summary>
    public Forest Successor() => new(fail);

    /// <summary>The tag of a tree, whose parts are in this forest.</summary>
    public uint Find(Tree tree)
    {
        if (Count == _room)
        {
            Grow();
        }

        ulong identity = tree.IsInterval ? (tree.Low * HashFactor) + tree.High : ((ulong)tree.Left << 32) | tree.Right;
        uint hash = (uint)(((identity ^ (identity >> 29)) * HashFactor) >> 32);
        uint mask = (2 * _room) - 1, at = hash & mask;
        for (; _slots[at].Tag != 0; at = (at + 1) & mask)
        {
            if (_slots[at].Hash == hash && this[_slots[at].Tag] == tree)
            {
                return _slots[at].Tag;
            }
        }

        _trees[Count] = tree;
        return (_slots[at] = (hash, Tag.OfTree(Count++))).Tag;
    }

    /// <summary>Either side may be zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public uint Union(uint first, uint second) =>
        first == second || second == 0 ? first : first == 0 ? second : Merge(first, second);

    public void AddRanges(uint tag, Keys keys, List<MarkRange> ranges)
    {
        for (; !this[tag].IsInterval; tag = this[tag].Right)
        {
            AddRanges(this[tag].Left, keys, ranges);
        }

        keys.AddRanges(this[tag].Low, this[tag].High, ranges);
    }

    public void Free()
    {
        NativeMemory.Free(_trees);
        NativeMemory.Free(_slots);
        _trees = null;
        _slots = null;
        Count = _room = 0;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static (uint Left, uint Right) Split(uint tag, in Tree tree, ulong middle) =>
        tree.LastStart < middle ? (tag, 0) : tree.Low >= middle ? (0, tag) : (tree.Left, tree.Right);

    private uint Merge(uint first, uint second)
    {
        ulong pair = new Node(Math.Max(first, second), Math.Min(first, second)).Bits;
        ref var recent = ref (_recent ??= new (ulong, uint)[1 << RecentBits])[(pair * HashFactor) >> (64 - RecentBits)];
        if (recent.Pair == pair)
        {
            return recent.Union;
        }

        (Tree one, Tree other) = (this[first], this[second]);
        if (one.Covers(other) || other.Covers(one))
        {
            return one.Covers(other) ? first : second;
        }

        ulong last = Math.Max(one.LastStart, other.LastStart);
        ulong middle = last & (ulong.MaxValue << BitOperations.Log2(Math.Min(one.Low, other.Low) ^ last));
        ((uint oneLeft, uint oneRight), (uint otherLeft, uint otherRight)) =
            (Split(first, one, middle), Split(second, other, middle));
        (uint left, uint right) = (Union(oneLeft, otherLeft), Union(oneRight, otherRight));
        if (this[right].Low <= this[left].High + 1)
        {
            ulong high = this[left].High;
            right = Drop(right, ref high);
            left = Extend(left, high);
        }

        uint union = (left, right) == (oneLeft, oneRight) ? first
            : (left, right) == (otherLeft, otherRight) ? second
            : Branch(left, right);
        recent = (pair, union);
        return union;
    }

    private uint Branch(uint left, uint right) => left == 0 || right == 0
        ? left | right
        : Find(new Tree(this[left].Low, this[right].LastStart, this[right].High, left, right));

    /// <summary>
    /// Removes the intervals that touch or overlap one that ends at <paramref name="high"/>, and raises that end to
    /// cover them.
    /// </summary>
    private uint Drop(uint tag, ref ulong high)
    {
        Tree tree = this[tag];
        if (tree.LastStart <= high + 1)
        {
            high = Math.Max(high, tree.High);
            return 0;
        }

        return tree.Low > high + 1 ? tag : Branch(Drop(tree.Left, ref high), Drop(tree.Right, ref high));
    }

    /// <summary>Extends the last interval up to a key.</summary>
    private uint Extend(uint tag, ulong high) => this[tag] switch
    {
        var tree when tree.High == high => tag,
        { IsInterval: true } tree => Find(Tree.Interval(tree.Low, high)),
        var tree => Branch(tree.Left, Extend(tree.Right, high)),
    };

    private void Grow()
    {
        if (_room == Tag.MaxCount)
        {
            fail($"the sets of marks that are in use have more than {Tag.MaxCount} parts");
        }

        uint room = Math.Max(2 * _room, LeastRoom), mask = (2 * room) - 1;
        var slots = ((uint Hash, uint Tag)*)NativeMemory.AllocZeroed(2 * room, sizeof(ulong));
        for (uint i = 0; i < 2 * _room; i++)
        {
            uint at = _slots[i].Hash & mask;
            while (_slots[i].Tag != 0 && slots[at].Tag != 0)
            {
                at = (at + 1) & mask;
            }

            slots[at] = _slots[i].Tag != 0 ? _slots[i] : slots[at];
        }

        NativeMemory.Free(_slots);
        _slots = slots;
        _trees = (Tree*)NativeMemory.Realloc(_trees, room * (nuint)sizeof(Tree));
        _room = room;
    }
}
