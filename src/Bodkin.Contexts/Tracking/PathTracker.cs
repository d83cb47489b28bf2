namespace Bodkin.Contexts;

/// <summary>Moves a thread in the tree where <see cref="Transfers"/> cannot.</summary>
internal sealed unsafe class PathTracker(CallTree tree, RegionTable regions, ShadowMemory<uint> stacks)
{
    private const ulong WordSize = sizeof(ulong);
    private const ulong LongestCall = 15;
    private const int MostFramesSearched = 64;

    /// <summary>Told where the return address was, after a return that <see cref="Await"/> has asked for.</summary>
    public Action<ulong>? Returned { get; set; }

    public ShadowMemory<uint> Stacks => stacks;

    public void StartThread(ref ThreadPath path, uint creator, int number, ulong address)
    {
        lock (tree.Lock)
        {
            ThreadTree own = tree.StartThread(creator, number);
            path = new ThreadPath
            {
                Position = PositionOf(own.Root, own.Root.Region),
                Entry = Activation.NoEntry,
                Edges = own.Edges.Memory,
                Tag = Activation.TagOf(own.Index),
                Tree = own.Index,
            };
            Call(ref path, 0, address);
        }
    }

    /// <summary>Enters a callee's frame. The caller's <see cref="Activation"/> has been written.</summary>
    public void Call(ref ThreadPath path, uint slot, ulong target)
    {
        lock (tree.Lock)
        {
            uint call = path.Handle(slot);
            if (!path.Edges.TryFollow(call, target, ref path.Position))
            {
                Region region = regions.Of(target);
                Frame callee = tree.Child(tree.FrameOf(call), call, region);
                Link(ref path, call, target, PositionOf(callee, region), callee.First + (uint)region.SlotFor(target));
            }
        }
    }

    /// <summary>Goes on in other code under the same caller. A jump to the start of a routine is a tail call.</summary>
    public void Jump(ref ThreadPath path, ulong target)
    {
        lock (tree.Lock)
        {
            uint first = path.Handle(0);
            if (!path.Edges.TryFollow(first, ~target, ref path.Position))
            {
                Region region = regions.Of(target);
                Frame next = tree.Sibling(tree.FrameOf(first), region);
                bool isCall = StartsRoutine(target, region) && region.Id != path.Position.Region;
                Link(ref path, first, ~target, PositionOf(next, region), isCall ? next.First : 0);
            }
        }
    }

    public void Return(ref ThreadPath path, ulong popped, ulong target, ulong stack)
    {
        Activation* caller = Activation.At(stacks, stack - popped);
        if (!caller->ReturnsTo(target))
        {
            Land(ref path, target, stack, isReturn: true);
            return;
        }

        Resume(ref path, *caller, target);
        caller->Key &= ~Activation.SlowReturn;
        Returned?.Invoke(stack - popped);
    }

    public void IndirectJump(ref ThreadPath path, ulong target, ulong stack) =>
        Land(ref path, target, stack, isReturn: false);

    /// <summary>
    /// Enters a signal's handler, as if the kernel had called the code that the handler returns to, and that had called
    /// the handler.
    /// </summary>
    public void Interrupt(
        ref ThreadPath path, int signal, ulong interrupted, ulong handler, ulong stack, ulong restorer)
    {
        lock (tree.Lock)
        {
            uint handle = HandleAt(path, interrupted);
            Frame marker = tree.Child(tree.FrameOf(handle), handle, regions.SignalMarker(signal));
            Region afterHandler = regions.Of(restorer);
            *Activation.At(stacks, stack + WordSize) = new Activation
            {
                Key = interrupted | Activation.SlowReturn,
                Position = path.Position,
                Entry = path.Entry,
            };
            *Activation.At(stacks, stack) = new Activation
            {
                Key = restorer + path.Tag,
                Position = PositionOf(tree.Child(marker, marker.First, afterHandler), afterHandler),
                Entry = stack + WordSize,
            };
            (path.Position, path.Entry) = (PositionOf(marker, marker.Region), stack);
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

    /// <summary>The handle of any instruction, taken to be in the thread's innermost call.</summary>
    public uint HandleAt(in ThreadPath path, ulong address)
    {
        lock (tree.Lock)
        {
            Region region = regions.Of(address);
            region = region.SlotOf(address) < 0 ? regions.WindowAt(address) : region;
            return tree.Sibling(tree.FrameOf(path.Handle(0)), region).First + region.Use(address);
        }
    }

    /// <summary>At a routine's entry: asks for <see cref="Returned"/> when it returns.</summary>
    public void Await(ulong stack) => Activation.At(stacks, stack)->Key |= Activation.SlowReturn;

    /// <summary>
    /// False once the routine has returned, or has been unwound and another call has taken its place.
    /// </summary>
    public bool IsAwaited(ulong stack) => (Activation.At(stacks, stack)->Key & Activation.SlowReturn) != 0;

    private static Position PositionOf(Frame frame, Region region) => new(frame.First, region.Id);

    private static bool StartsRoutine(ulong address, Region region) =>
        region is RoutineRegion && address == region.Start;

    // For a transfer that may have changed or cut the stack: longjmp, a catch, or a switch of coroutines.
    private void Land(ref ThreadPath path, ulong target, ulong stack, bool isReturn)
    {
        lock (tree.Lock)
        {
            Region region = regions.Of(target);
            bool startsRoutine = StartsRoutine(target, region);
            Activation unwound = Unwind(path, stack);

            // The last call that was made with this stack pointer. It may be of a frame that is long gone.
            Activation last = *Activation.At(stacks, stack - WordSize);
            if (!startsRoutine && last.Entry != unwound.Entry
                && (last.ReturnsTo(target) || last.Position.Region == region.Id))
            {
                Restore(ref path, last);
            }
            else if (startsRoutine && unwound.Entry != stack && (isReturn || stack > path.Entry))
            {
                // The first function of a new stack takes the place of the one that switched to it.
                *Activation.At(stacks, stack) = new Activation { Position = path.Position, Entry = Activation.NoEntry };
                path.Entry = stack;
            }
            else if (!startsRoutine && unwound.Position.Region != region.Id && CallerAt(path, target) is { } caller)
            {
                // The stack has been moved, as Go does, or a child of vfork has written over it.
                (path.Position, path.Entry) = (PositionOf(caller, caller.Region), Activation.NoEntry);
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
        var current = new Activation { Position = path.Position, Entry = path.Entry };
        while (current.Entry < stack && *Activation.At(stacks, current.Entry) is var caller
            && caller.Position.First != 0 && caller.Entry > current.Entry)
        {
            current = caller;
        }

        return current;
    }

    // The nearest frame on the path whose call returns to an address.
    private Frame? CallerAt(in ThreadPath path, ulong address)
    {
        Frame frame = tree.FrameOf(path.Handle(0));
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

    private void Resume(ref ThreadPath path, in Activation activation, ulong target)
    {
        lock (tree.Lock)
        {
            Restore(ref path, activation);
            if (regions.Of(target).Id != path.Position.Region)
            {
                Jump(ref path, target);
            }
        }
    }

    private void Restore(ref ThreadPath path, in Activation activation)
    {
        Frame frame = tree.Graft(tree.FrameOf(activation.Position.First), tree.Trees[path.Tree]);
        (path.Position, path.Entry) = (new Position(frame.First, activation.Position.Region), activation.Entry);
    }

    private void Link(ref ThreadPath path, uint from, ulong target, Position to, uint arrival)
    {
        EdgeTable edges = tree.Trees[path.Tree].Edges;
        edges.Add(new Edge { From = from, Target = target, To = to, Arrival = arrival, Count = 1 });
        (path.Edges, path.Position) = (edges.Memory, to);
    }
}
