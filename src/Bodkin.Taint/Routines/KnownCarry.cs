using System.Runtime.CompilerServices;
using Bodkin.Taint.Model;
using Bodkin.Taint.Sets;

namespace Bodkin.Taint.Routines;

/// <summary>
/// A carry through two words of sets, and what came of it. Pointers that depend on the input meet again and again. A
/// table of these ends each chunk of nodes, and so lasts no longer than its tags. All zeros is a true entry.
/// </summary>
[Unmanaged]
internal unsafe struct KnownCarry
{
    /// <summary>The nodes whose room the table takes.</summary>
    public const int Nodes = (1 << Bits) * 3 * Cells.PerWord * sizeof(uint) / sizeof(ulong);

    private const int Bits = 8;

    public fixed uint First[Cells.PerWord];
    public fixed uint Second[Cells.PerWord];
    public fixed uint Result[Cells.PerWord];

    /// <summary>Where two words would be. The thread must have a chunk.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static KnownCarry* For(ref ThreadTags tags, uint* first, uint* second)
    {
        const int Last = Cells.PerWord - 1;
        uint hash = (first[0] + (first[Last] * 5) + (second[Last] * 9)) * 0x9e37_79b9;
        return (KnownCarry*)(tags.Nodes + NodeHeap.ChunkSize - Nodes) + (hash >> (32 - Bits));
    }
}
