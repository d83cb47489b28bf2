namespace Bodkin.Contexts;

internal sealed unsafe partial class PathTracker
{
    private const int MostFramesSearched = 64;

    // Finds the right frame after a jump or return that may have switched or unwound the stack: a longjmp, a catch, or
    // a switch of coroutines.
    private void JumpNonLocally(ref ThreadPath path, ulong target, ulong stack, bool isReturn)
    {
        lock (tree.Lock)
        {
            Region region = regions.Of(target);
            bool startsRoutine = StartsRoutine(target, region);
            Activation unwound = Unwind(path, stack);

            // The last call that was made with this stack pointer. It may be of a frame that is long gone.
            Activation last = *Activation.At(stacks, stack - WordSize);
            if (!startsRoutine && last.EntryStack != unwound.EntryStack
                && (last.ReturnsTo(target) || IsIn(last.Position, region)))
            {
                Restore(ref path, last);
            }
            else if (startsRoutine && unwound.EntryStack != stack && (isReturn || stack > path.EntryStack))
            {
                // The first function of a new stack takes the place of the one that switched to it.
                *Activation.At(stacks, stack) =
                    new Activation { Position = path.Position, EntryStack = Activation.UnknownStack };
                path.EntryStack = stack;
            }
            else if (!startsRoutine && !IsIn(unwound.Position, region) && CallerAt(path, target) is { } caller)
            {
                // The stack has been moved, as Go does, or a child of vfork has written over it.
                (path.Position, path.EntryStack) = (tree.PositionOf(caller), Activation.UnknownStack);
            }
            else
            {
                Restore(ref path, unwound);
            }

            Jump(ref path, target);
        }
    }

    // The innermost call whose return address is not below the stack pointer.
    private Activation Unwind(in ThreadPath path, ulong stack)
    {
        var current = new Activation { Position = path.Position, EntryStack = path.EntryStack };
        while (current.EntryStack < stack && *Activation.At(stacks, current.EntryStack) is var caller
            && caller.Position.First != 0 && caller.EntryStack > current.EntryStack)
        {
            current = caller;
        }

        return current;
    }

    // The nearest frame on the path whose call returns to an address.
    private Frame? CallerAt(in ThreadPath path, ulong address)
    {
        Frame frame = FrameOf(path.Position);
        for (int i = 0; i < MostFramesSearched && frame is { IsThreadRoot: false, Parent: { } parent }; i++)
        {
            if (address - parent.AddressOf(frame.Caller) - 1 < LongestCall && regions.IsIn(address, parent.Region))
            {
                return parent;
            }

            frame = parent;
        }

        return null;
    }
}
