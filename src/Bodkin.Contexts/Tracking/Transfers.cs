namespace Bodkin.Contexts;

/// <summary>
/// What translated code does after a transfer of control. Each condition deals with the common case, and returns true
/// if the <see cref="PathTracker"/> must do the rest.
/// </summary>
[Unmanaged]
internal static unsafe class Transfers
{
    public static bool AfterCall(
        ref ThreadPath path, ShadowMemory<uint> stacks, uint slot, ulong returnAddress, ulong target, ulong stack)
    {
        Activation* caller = Activation.At(stacks, stack);
        caller->Key = returnAddress + path.Tag;
        caller->Position = path.Position;
        caller->Entry = path.Entry;
        path.Entry = stack;
        return !path.Edges.TryFollow(path.Handle(slot), target, ref path.Position);
    }

    public static bool AfterReturn(
        ref ThreadPath path, ShadowMemory<uint> stacks, ulong popped, ulong target, ulong stack)
    {
        Activation* caller = Activation.At(stacks, stack - popped);
        if (caller->Key != target + path.Tag)
        {
            return true;
        }

        path.Position = caller->Position;
        path.Entry = caller->Entry;
        return false;
    }

    /// <summary>For a direct jump or a fall-through that leaves its region.</summary>
    public static bool AfterJump(ref ThreadPath path, ulong target) =>
        !path.Edges.TryFollow(path.Handle(0), ~target, ref path.Position);

    public static bool AfterIndirectJump(ref ThreadPath path, ulong start, ulong span, ulong target, ulong stack) =>
        target - start >= span
        && (stack > path.Entry || !path.Edges.TryFollow(path.Handle(0), ~target, ref path.Position));

    public static bool IsElsewhere(ref ThreadPath path, int region) => path.Position.Region != region;

    public static void NoteSystemCall(ref ThreadPath path, uint slot) => path.SystemCall = path.Handle(slot);

    public static void NoteHandle(ref uint handle, ref ThreadPath path, uint slot) => handle = path.Handle(slot);

    public static void Count(ref ThreadPath path, long* values, long amount) => values[path.Handle(0)] += amount;
}
