using System.Runtime.CompilerServices;
using Bodkin.Taint.Model;

namespace Bodkin.Taint.Routines;

/// <summary>
/// What generated code and its routines keep for each thread. It lies in the engine's memory, and so never moves. They
/// name a word by its offset in here.
/// </summary>
/// <remarks>The named fields come first, since the compiler adds a test for null before it reaches far ones.</remarks>
[Unmanaged]
internal unsafe struct ThreadTags
{
    /// <summary>The most accesses of one instruction that generated code follows.</summary>
    public const int MaxAccesses = 8;

    /// <summary>The offset of the value of the latest <see cref="Selector"/>, of which the low byte counts.</summary>
    public const int SelectorOffset = CacheLine;

    /// <summary>The bits of an index into <see cref="Recent"/>.</summary>
    public const int RecentBits = 10;

    /// <summary>How far a displacement of one byte reaches.</summary>
    public const int ShortReach = -sbyte.MinValue;

    /// <summary>The offset of room for two AVX registers.</summary>
    public const int VectorsOffset = 2 * CacheLine;

    private const int CacheLine = 64;
    private const int AddressesOffset = VectorsOffset + CacheLine;
    private const int RecentOffset = AddressesOffset + (MaxAccesses * sizeof(ulong));
    private const int WordsOffset = RecentOffset + (sizeof(ushort) << RecentBits);

    /// <summary>Points <see cref="ShortReach"/> past the first word. This must be the first field.</summary>
    public byte* Base;

    /// <summary>The thread's own chunk of the heap of nodes.</summary>
    public ulong* Nodes;

    /// <summary>Where all the chunks are.</summary>
    public ulong** Chunks;

    /// <summary>A handle of the thread's managed state.</summary>
    public nint State;

    /// <summary>The tag of the latest node that the thread has made.</summary>
    public uint LastNode;

    /// <summary>
    /// When <see cref="LastNode"/> reaches this, the thread must take another chunk before its next unions.
    /// </summary>
    public uint NodeLimit;

    /// <summary>Whether flows have been derived for the running instruction, which are due after it.</summary>
    public bool HasDueFlows;

    /// <summary>
    /// Room for everything that the offsets above name, and for the tags of the registers and temporaries.
    /// </summary>
    public fixed byte Room[WordsOffset + CacheLine + (Cells.MemoryWords * Cells.PerWord * sizeof(uint))];

    /// <summary>The offset where the address of an access is kept while its instruction runs.</summary>
    public static int AddressOffset(int access) => AddressesOffset + (access * sizeof(ulong));

    /// <summary>
    /// The offset of the first word, such that none straddles two cache lines. All threads have the same.
    /// </summary>
    public static nint FirstWord(ref ThreadTags tags) =>
        WordsOffset + (-(nint)At(ref tags, WordsOffset) & (CacheLine - 1));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte* At(ref ThreadTags tags, nint offset) => (byte*)Unsafe.AsPointer(ref tags) + offset;

    /// <summary>
    /// A cache of recent unions: by the hash of a pair, the index of the node in the thread's chunk that may hold it.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ushort* Recent(ref ThreadTags tags) => (ushort*)At(ref tags, RecentOffset);
}
