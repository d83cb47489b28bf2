using System.Runtime.CompilerServices;
using Bodkin.Taint.Model;

namespace Bodkin.Taint.Routines;

/// <summary>
/// What the routines keep for each thread. It lies in the engine's memory, and so never moves. They name a word or an
/// anchor by its offset in here, which is a constant at each call.
/// </summary>
/// <remarks>The named fields come first, since the compiler adds a test for null before it reaches far ones.</remarks>
[Unmanaged]
internal unsafe struct ThreadTags
{
    public const int AnchorCount = 64;

    /// <summary>The anchor that stays zero, so that an offset from it is the cells' own address.</summary>
    public const int Absolute = AnchorCount;

    private const int CacheLine = 64;
    private const int SpareOffset = CacheLine;
    private const int AnchorsOffset = SpareOffset + (Cells.PerWord * sizeof(uint));
    private const int WordsOffset = AnchorsOffset + ((AnchorCount + 1) * sizeof(ulong));

    /// <summary>The value of the latest <see cref="Model.Selector"/>.</summary>
    public nint Selector;

    /// <summary>Indexed by a tag, this leads to the node in the thread's own chunk of the heap.</summary>
    public ulong* Nodes;

    /// <summary>A handle of the thread's managed state.</summary>
    public nint State;

    /// <summary>The tag of the latest node that the thread has made.</summary>
    public uint LastNode;

    /// <summary>Once it has got this far it must ask for another chunk, before the next batch of unions.</summary>
    public uint NodeLimit;

    /// <summary>Whether flows have been derived for the running instruction, which are due after it.</summary>
    public bool HasDueFlows;

    /// <summary>Room for a spare word, the anchors, and the words of the registers and the temporaries.</summary>
    public fixed byte Room[WordsOffset + CacheLine + (Cells.MemoryWords * Cells.PerWord * sizeof(uint))];

    /// <summary>The offset of a pointer into shadow memory, which serves the nearby accesses of a trace.</summary>
    public static nint AnchorOffset(int anchor) => AnchorsOffset + (anchor * sizeof(ulong));

    /// <summary>
    /// The offset of the first word, such that none straddles two cache lines. All threads have the same.
    /// </summary>
    public static nint FirstWord(ref ThreadTags tags) =>
        WordsOffset + (-(nint)At(ref tags, WordsOffset) & (CacheLine - 1));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte* At(ref ThreadTags tags, nint offset) => (byte*)Unsafe.AsPointer(ref tags) + offset;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static uint* Spare(ref ThreadTags tags) => (uint*)At(ref tags, SpareOffset);
}
