using System.Collections;

namespace Bodkin.Contexts;

/// <summary>A file of code, which keeps its identity when it is unloaded and loaded again.</summary>
internal sealed class Module(Image image)
{
    /// <summary>The image from the last time that it was loaded.</summary>
    public Image Image { get; set; } = image;
}

/// <summary>
/// Code whose instructions are numbered together, with <i>slots</i>. Each path to it gets a <see cref="Frame"/>, with a
/// handle for each slot.
/// </summary>
internal abstract class Region(int id, Module? module, ulong offset, int slotCount)
{
    public const int MostSlots = 1 << 18;

    public int Id => id;

    public Module? Module => module;

    public ulong Start => (module?.Image.LoadOffset ?? 0) + offset;

    public int SlotCount => slotCount;

    /// <summary>
    /// How many bytes from its start are sure to hold no other routine, so that a jump within them needs no look-up.
    /// </summary>
    public ulong Span { get; init; }

    /// <summary>The slots that have been given out. The others are of code that never ran.</summary>
    public BitArray Used { get; } = new(slotCount);

    /// <summary>How many of its frames lie below another of its frames.</summary>
    public int RecursiveFrames { get; set; }

    /// <summary>An instruction's slot, or a negative number if it has none.</summary>
    public abstract int SlotOf(ulong address);

    /// <summary>The slot that stands for an instruction which may have none of its own.</summary>
    public virtual int SlotFor(ulong address) => SlotOf(address);

    /// <summary>The slot in which to count instructions on behalf of a given one, which may be a spare.</summary>
    public virtual int CounterFor(int slot) => slot;

    /// <summary>
    /// The inverse of <see cref="CounterFor"/>: the slot that a spare counts for, or else the slot itself.
    /// </summary>
    public virtual int OwnerOf(int slot) => slot;

    public abstract ulong AddressOf(int slot);

    /// <summary>Returns the slot of an instruction that has one, and marks it as used.</summary>
    public uint Use(ulong address)
    {
        int slot = SlotOf(address);
        Used[slot] = true;
        return (uint)slot;
    }
}

/// <summary>
/// An aligned piece of memory with a slot for each byte. It takes the instructions that no routine accounts for, such
/// as those that are made at run time.
/// </summary>
internal sealed class Chunk(int id, Module? module, ulong offset) : Region(id, module, offset, Size)
{
    public const int Size = 256;

    public override int SlotOf(ulong address) => (int)(address - Start);

    public override ulong AddressOf(int slot) => Start + (ulong)slot;
}

internal enum MarkerKind
{
    Thread,
    Signal,

    /// <summary>The root of the paths that began after the tree was full.</summary>
    Truncated,
}

/// <summary>A step of a path that is no instruction.</summary>
internal sealed class Marker(int id, MarkerKind kind, int number, int slotCount = 1) : Region(id, null, 0, slotCount)
{
    public MarkerKind Kind => kind;

    public int Number => number;

    public override int SlotOf(ulong address) => 0;

    public override ulong AddressOf(int slot) => 0;
}
