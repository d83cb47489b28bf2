using System.Runtime.CompilerServices;

namespace Bodkin.Taint.Sets;

/// <summary>
/// The 32 bits that name a set. Zero is the empty set. Below <see cref="FirstTree"/> a tag is one mark, which
/// <see cref="MarkPages"/> can turn into a source and an offset. From there on it leads to a tree of the
/// <see cref="Forest"/>, or to a <see cref="Node"/>.
/// </summary>
internal static class Tag
{
    public const uint FirstTree = 0x8000_0000;
    public const uint FirstNode = 0xc000_0000;

    /// <summary>How many trees there can be, and how many nodes.</summary>
    public const uint MaxCount = FirstNode - FirstTree;

    public static bool IsMark(uint tag) => (int)tag > 0;

    public static bool IsNode(uint tag) => tag >= FirstNode;

    public static uint OfTree(uint index) => FirstTree | index;

    public static uint OfNode(uint index) => FirstNode | index;

    public static uint IndexOf(uint tag) => tag & (MaxCount - 1);
}

/// <summary>
/// A lazy union: two tags, whose order says which of three kinds it is. It starts as a <i>pair</i> of its parts. Once
/// something needs its marks, it becomes an <i>interval</i> from one subset to another, or a <i>link</i> to a tree.
/// </summary>
internal readonly record struct Node(ulong Bits)
{
    public Node(uint high, uint low)
        : this(((ulong)high << 32) | low)
    {
    }

    public uint High => (uint)(Bits >> 32);

    public uint Low => (uint)Bits;

    public bool IsPair
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => High > Low && Low != 0;
    }

    public bool IsLink => Low == 0;

    /// <summary>All the keys from the lowest of two marks or trees to the highest.</summary>
    public static Node Interval(uint one, uint other) => new(Math.Min(one, other), Math.Max(one, other));

    public static Node Link(uint tree) => new(tree, 0);
}

/// <summary>A byte of a source.</summary>
internal readonly record struct SourceByte(int Source, long Offset)
{
    public SourceByte Plus(long bytes) => this with { Offset = Offset + bytes };
}
