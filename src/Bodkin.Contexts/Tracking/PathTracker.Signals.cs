namespace Bodkin.Contexts;

internal sealed unsafe partial class PathTracker
{
    /// <summary>
    /// Enters a signal's handler, as if the kernel had called the code that the handler returns to, and that had called
    /// the handler.
    /// </summary>
    public void Interrupt(ref ThreadPath path, CallFrame from, ulong handler, ulong stack, ulong restorer)
    {
        lock (tree.Lock)
        {
            // If the signal is a fault of a call instruction, the path has already entered the callee. That is undone.
            ulong interrupted = from.Address;
            if (path.EntryStack == from.StackPointer - WordSize && *Activation.At(stacks, path.EntryStack) is var caller
                && caller.ReturnAddress - interrupted - 1 < LongestCall)
            {
                Restore(ref path, caller);
            }

            uint handle = HandleAt(path, interrupted);
            Frame marker = tree.Child(tree.FrameOf(handle), handle, regions.SignalMarker(from.Signal));
            *Activation.At(stacks, stack + WordSize) = new Activation
            {
                Key = interrupted | Activation.SlowReturn,
                Position = path.Position,
                EntryStack = path.EntryStack,
            };
            *Activation.At(stacks, stack) = new Activation
            {
                Key = restorer + path.Tag,
                Position = tree.PositionOf(tree.Child(marker, marker.First, regions.Of(restorer))),
                EntryStack = stack + WordSize,
            };
            (path.Position, path.EntryStack) = (tree.PositionOf(marker), stack);
            Call(ref path, 0, handler);
        }
    }

    /// <param name="path">The thread's path.</param>
    /// <param name="handlerStack">The stack pointer after the handler's return.</param>
    /// <param name="target">Where the thread goes on, which the handler may have changed.</param>
    /// <param name="stack">The stack pointer that it goes on with.</param>
    public void ReturnFromSignal(ref ThreadPath path, ulong handlerStack, ulong target, ulong stack)
    {
        Activation interrupted = *Activation.At(stacks, handlerStack);
        if (interrupted.ReturnsTo(target))
        {
            Resume(ref path, interrupted, target);
            return;
        }

        lock (tree.Lock)
        {
            if (interrupted.Position.First != 0)
            {
                Restore(ref path, interrupted);
            }

            IndirectJump(ref path, target, stack);
        }
    }
}
