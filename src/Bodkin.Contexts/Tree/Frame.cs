namespace Bodkin.Contexts;

/// <summary>
/// A node of the calling context tree: one region under one path of calls. The handle of an instruction in it is
/// <see cref="First"/> plus the instruction's slot.
/// </summary>
internal sealed class Frame(uint first, Region region, Frame? parent, uint caller, ThreadTree tree)
{
    public uint First => first;

    public Region Region => region;

    /// <summary>The frame that holds the <see cref="Caller"/>.</summary>
    public Frame? Parent => parent;

    /// <summary>The handle of the call or marker above it; 0 for a root.</summary>
    public uint Caller => caller;

    public ThreadTree Tree => tree;

    public bool IsThreadRoot => region is Marker { Kind: MarkerKind.Thread };

    public ulong AddressOf(uint handle) => region.AddressOf((int)(handle - first));
}

/// <summary>The frames that one thread at a time runs in, so that their counters need no atomic operation.</summary>
internal sealed class ThreadTree(int index)
{
    public int Index => index;

    public Frame Root { get; set; } = null!;

    public EdgeTable Edges { get; } = new();

    public bool IsInUse { get; set; }
}
