using System.Runtime.CompilerServices;

namespace Bodkin.Contexts;

/// <summary>
/// What translated code does at a transfer of control. Each condition deals with the common case, and returns true if
/// the <see cref="PathTracker"/> must do the rest.
/// </summary>
[Unmanaged]
internal static unsafe class Transfers
{
    public static bool Call(
        ref ThreadPath path, ShadowMemory<uint> stacks, uint slot, ulong returnAddress, ulong target, ulong stack)
    {
        stack -= sizeof(ulong);
        Activation* caller = Activation.At(stacks, stack);
        caller->Entry = path.Entry;
        path.Entry = stack;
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
        path.Entry = caller->Entry;
        return false;
    }

    /// <summary>For a direct jump or a fall-through that leaves its region.</summary>
    public static bool Jump(ref ThreadPath path, ulong target) =>
        path.Edges.Misses(ref path.Position, Edge.Jump, target);

    /// <summary>One that leaves its region may also have cut the stack.</summary>
    public static bool IndirectJump(ref ThreadPath path, ulong start, ulong span, ulong target, ulong stack) =>
        target - start >= span && StubJump(ref path, target, stack);

    /// <summary>For an indirect jump that is expected to leave.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool StubJump(ref ThreadPath path, ulong target, ulong stack)
    {
        if (stack > path.Entry)
        {
            return true;
        }

        return path.Edges.Misses(ref path.Position, Edge.Jump, target);
    }

    /// <summary>For one that is expected to stay.</summary>
    public static bool TableJump(ulong start, ulong span, ulong target) => target - start >= span;

    /// <summary>Whether the frame is not known to be one of the region that has a key.</summary>
    public static bool MayBeElsewhere(ref ThreadPath path, ulong region) =>
        path.Edges.Misses(ref path.Position, Edge.Stay, region);

    public static void NoteSystemCall(ref ThreadPath path, uint slot) => path.SystemCall = path.Handle(slot);

    public static void NoteHandle(ref uint handle, ref ThreadPath path, uint slot) => handle = path.Handle(slot);

    /// <param name="path">The thread's path.</param>
    /// <param name="index">A slot, plus how far the metric's array is from the tree's.</param>
    /// <param name="amount">What to add.</param>
    public static void Count(ref ThreadPath path, long index, long amount) => path.Position.Row[index] += amount;
}
