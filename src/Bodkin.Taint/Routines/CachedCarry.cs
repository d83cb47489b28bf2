using System.Runtime.CompilerServices;
using Bodkin.Taint.Model;
using Bodkin.Taint.Sets;

namespace Bodkin.Taint.Routines;

/// <summary>
/// An entry in the cache of carries: two words of sets, and the result. Pointers that depend on the input are added
/// again and again with the same tags. The cache lies at the end of the thread's chunk of nodes, so it is dropped when
/// its tags are collected. An entry of zeros is valid, since clean words give a clean result.
/// </summary>
[Unmanaged]
internal unsafe struct CachedCarry
{
    /// <summary>The size of the cache, in nodes.</summary>
    public const int Nodes = (1 << Bits) * 3 * Cells.PerWord * sizeof(uint) / sizeof(ulong);

    private const int Bits = 8;

    public fixed uint First[Cells.PerWord];
    public fixed uint Second[Cells.PerWord];
    public fixed uint Result[Cells.PerWord];

    /// <summary>The entry that two words hash to. The thread must have a chunk.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static CachedCarry* For(ref ThreadTags tags, uint* first, uint* second)
    {
        const int Last = Cells.PerWord - 1;
        uint hash = (first[0] + (first[Last] * 5) + (second[Last] * 9)) * 0x9e37_79b9;
        return (CachedCarry*)(tags.Nodes + NodeHeap.ChunkSize - Nodes) + (hash >> (32 - Bits));
    }
}
