using System.Runtime.CompilerServices;
using Bodkin.Taint.Model;

namespace Bodkin.Taint.Routines;

/// <summary>
/// What the routines keep for each thread. It lies in the engine's memory, and so never moves. They name a word by its
/// offset in here, which is a constant at each call.
/// </summary>
[Unmanaged]
internal unsafe struct ThreadTags
{
    public const int AnchorCount = 64;

    /// <summary>Stands for no anchor: the offset from it is the cells' own address.</summary>
    public const nint Absolute = -1;

    /// <summary>The registers and the temporary words. With labels a cell is a byte, and most of this is unused.</summary>
    public fixed uint Words[Cells.MemoryWords * Cells.PerWord];

    /// <summary>Pointers into shadow memory, each of which serves the nearby accesses of a trace.</summary>
    public fixed ulong Anchors[AnchorCount];

    /// <summary>The value of the latest <see cref="Model.Selector"/>.</summary>
    public nint Selector;

    /// <summary>Indexed by a tag, this leads to the node in the thread's own chunk of the heap.</summary>
    public ulong* Nodes;

    /// <summary>The tag of the latest node that the thread has made.</summary>
    public uint LastNode;

    /// <summary>Once it has got this far it must ask for another chunk, before the next batch of unions.</summary>
    public uint NodeLimit;

    /// <summary>Whether flows have been derived for the running instruction, which are due after it.</summary>
    public bool HasDueFlows;

    /// <summary>A handle of the thread's managed state.</summary>
    public nint State;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte* At(ref ThreadTags tags, nint offset) => (byte*)Unsafe.AsPointer(ref tags) + offset;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static byte* Near(ref ThreadTags tags, nint anchor, nint offset) =>
        anchor == Absolute ? (byte*)offset : (byte*)tags.Anchors[anchor] + offset;
}
