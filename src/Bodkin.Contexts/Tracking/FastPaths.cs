using System.Runtime.CompilerServices;

namespace Bodkin.Contexts;

/// <summary>
/// The inlined routines for calls, returns and jumps. Each handles the common case, and returns true if the
/// <see cref="PathTracker"/> must do the rest.
/// </summary>
[Unmanaged]
internal static unsafe class FastPaths
{
    public static bool Call(
        ref ThreadPath path, ShadowMemory<uint> stacks, uint slot, ulong returnAddress, ulong target, ulong stack)
    {
        stack -= sizeof(ulong);
        Activation* caller = Activation.At(stacks, stack);
        caller->EntryStack = path.EntryStack;
        path.EntryStack = stack;
        caller->Key = returnAddress + path.Tag;
        caller->Position = path.Position;
        return path.Edges.Misses(ref path.Position, slot, target);
    }

    public static bool Return(ref ThreadPath path, ShadowMemory<uint> stacks, ulong target, ulong stack)
    {
        Activation* caller = Activation.At(stacks, stack);
        if (caller->Key != target + path.Tag)
        {
            return true;
        }

        path.Position = caller->Position;
        path.EntryStack = caller->EntryStack;
        return false;
    }

    /// <summary>For a direct jump or a fall-through that leaves its region.</summary>
    public static bool Jump(ref ThreadPath path, ulong target) =>
        path.Edges.Misses(ref path.Position, Edge.Jump, target);

    /// <summary>For an indirect jump. One that leaves its region may also have unwound the stack.</summary>
    public static bool IndirectJump(ref ThreadPath path, ulong start, ulong span, ulong target, ulong stack) =>
        target - start >= span && StubJump(ref path, target, stack);

    /// <summary>For an indirect jump that is expected to leave its region.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool StubJump(ref ThreadPath path, ulong target, ulong stack)
    {
        if (stack > path.EntryStack)
        {
            return true;
        }

        return path.Edges.Misses(ref path.Position, Edge.Jump, target);
    }

    /// <summary>For an indirect jump that is expected to stay in its region.</summary>
    public static bool TableJump(ulong start, ulong span, ulong target) => target - start >= span;

    /// <summary>True unless the current frame is known to belong to the region with this id.</summary>
    public static bool MayBeElsewhere(ref ThreadPath path, ulong region) =>
        path.Edges.Misses(ref path.Position, Edge.InRegion, region);

    public static void NoteSystemCall(ref ThreadPath path, uint slot) => path.SystemCall = path.Handle(slot);

    public static void NoteHandle(ref uint handle, ref ThreadPath path, uint slot) => handle = path.Handle(slot);

    /// <param name="path">The thread's path.</param>
    /// <param name="index">A slot, plus how far the metric's array is from the tree's.</param>
    /// <param name="amount">What to add.</param>
    public static void Count(ref ThreadPath path, long index, long amount) => path.Position.Row[index] += amount;
}
