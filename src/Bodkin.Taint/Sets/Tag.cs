namespace Bodkin.Taint.Sets;

/// <summary>
/// The 32 bits that name a set. Zero is the empty set. Below <see cref="FirstNode"/> a tag is one mark, which
/// <see cref="MarkPages"/> can place. From there on it leads to a node of two tags, or to a list.
/// </summary>
internal static class Tag
{
    public const uint FirstNode = 0x8000_0000;
    public const uint FirstList = 0xc000_0000;
    public const uint MaxNodes = FirstList - FirstNode;

    public static bool IsMark(uint tag) => (int)tag > 0;

    public static bool IsNode(uint tag) => tag is >= FirstNode and < FirstList;

    public static bool IsList(uint tag) => tag >= FirstList;

    public static uint OfNode(uint index) => FirstNode | index;

    public static uint OfList(uint index) => FirstList | index;

    public static uint IndexOf(uint tag) => tag & (MaxNodes - 1);
}

/// <summary>
/// Two tags, whose order tells what they mean. A union starts as a <i>pair</i> of its parts. Once something needs its
/// marks it becomes an <i>interval</i> between two of them, or a <i>link</i> to a list.
/// </summary>
internal readonly record struct Node(ulong Bits)
{
    public Node(uint high, uint low)
        : this(((ulong)high << 32) | low)
    {
    }

    public uint High => (uint)(Bits >> 32);

    public uint Low => (uint)Bits;

    public bool IsPair => High > Low && Low != 0;

    public bool IsLink => Low == 0;

    /// <summary>All the offsets from one mark's to the other's, whatever the numbers of the marks between.</summary>
    public static Node Interval(uint mark, uint other) => new(Math.Min(mark, other), Math.Max(mark, other));

    public static Node Link(uint tag) => new(tag, 0);
}

/// <summary>A byte of a source.</summary>
internal readonly record struct Position(int Source, long Offset)
{
    public bool IsBefore(Position other) => Source != other.Source ? Source < other.Source : Offset < other.Offset;

    public Position Plus(long bytes) => this with { Offset = Offset + bytes };
}
