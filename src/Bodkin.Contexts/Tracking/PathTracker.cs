namespace Bodkin.Contexts;

/// <summary>The slow paths: moves a thread in the calling context tree where <see cref="FastPaths"/> cannot.</summary>
internal sealed unsafe partial class PathTracker(CallTree tree, RegionTable regions, ShadowMemory<uint> stacks)
{
    private const ulong WordSize = sizeof(ulong);
    private const ulong LongestCall = 15;

    /// <summary>Called with the stack pointer of a return that <see cref="WatchReturn"/> has asked for.</summary>
    public Action<ulong>? Returned { get; set; }

    public ShadowMemory<uint> Stacks => stacks;

    public void StartThread(ref ThreadPath path, uint creator, int number, ulong address)
    {
        lock (tree.Lock)
        {
            ThreadTree own = tree.StartThread(creator, number);
            path = new ThreadPath
            {
                Position = tree.PositionOf(own.Root),
                EntryStack = Activation.UnknownStack,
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
            if (path.Edges.Misses(ref path.Position, slot, target))
            {
                Region region = regions.Of(target);
                Frame frame = tree.Child(FrameOf(path.Position), path.Handle(slot), region);
                Link(ref path, slot, target, frame, callee: frame.First + (uint)region.SlotFor(target));
            }
        }
    }

    /// <summary>
    /// Moves to another region under the same caller. A jump to the start of a routine is a tail call.
    /// </summary>
    public void Jump(ref ThreadPath path, ulong target)
    {
        lock (tree.Lock)
        {
            if (path.Edges.Misses(ref path.Position, Edge.Jump, target))
            {
                (Region region, Frame frame) = (regions.Of(target), FrameOf(path.Position));
                Frame next = tree.Sibling(frame, region);
                bool isCall = StartsRoutine(target, region) && region != frame.Region;
                Link(ref path, Edge.Jump, target, next, callee: isCall ? next.First : 0);
            }
        }
    }

    /// <summary>Puts the thread in the region of the instruction that it is at, however it has got there.</summary>
    public void Check(ref ThreadPath path, ulong regionKey, ulong address, ulong stack)
    {
        lock (tree.Lock)
        {
            Frame frame = FrameOf(path.Position);
            if (frame.Region == regions.Of(address))
            {
                Link(ref path, Edge.InRegion, regionKey, frame, callee: 0);
            }
            else
            {
                IndirectJump(ref path, address, stack);
            }
        }
    }

    /// <param name="path">The thread's path.</param>
    /// <param name="popped">What the return is about to add to the stack pointer.</param>
    /// <param name="target">The return address.</param>
    /// <param name="stack">Where that is.</param>
    public void Return(ref ThreadPath path, ulong popped, ulong target, ulong stack)
    {
        Activation* caller = Activation.At(stacks, stack);
        if (!caller->ReturnsTo(target))
        {
            JumpNonLocally(ref path, target, stack + popped, isReturn: true);
            return;
        }

        Resume(ref path, *caller, target);
        caller->Key &= ~Activation.SlowReturn;
        Returned?.Invoke(stack);
    }

    public void IndirectJump(ref ThreadPath path, ulong target, ulong stack)
    {
        if (FastPaths.StubJump(ref path, target, stack))
        {
            JumpNonLocally(ref path, target, stack, isReturn: false);
        }
    }

    /// <summary>The handle of any instruction, taken to be in the thread's innermost call.</summary>
    public uint HandleAt(in ThreadPath path, ulong address)
    {
        lock (tree.Lock)
        {
            Region region = regions.Of(address);
            region = region.SlotOf(address) < 0 ? regions.ChunkAt(address) : region;
            return tree.Sibling(FrameOf(path.Position), region).First + region.Use(address);
        }
    }

    /// <summary>At a routine's entry: asks for <see cref="Returned"/> when it returns.</summary>
    public void WatchReturn(ulong stack) => Activation.At(stacks, stack)->Key |= Activation.SlowReturn;

    /// <summary>
    /// False once the routine has returned, or has been unwound and another call has taken its place.
    /// </summary>
    public bool IsReturnWatched(ulong stack) => (Activation.At(stacks, stack)->Key & Activation.SlowReturn) != 0;

    private static bool StartsRoutine(ulong address, Region region) =>
        region is RoutineRegion { IsPart: false } && address == region.Start;

    private Frame FrameOf(Position position) => tree.FrameOf(position.First);

    private bool IsIn(Position position, Region region) => position.First != 0 && FrameOf(position).Region == region;

    private void Resume(ref ThreadPath path, in Activation activation, ulong target)
    {
        lock (tree.Lock)
        {
            Restore(ref path, activation);
            if (!IsIn(path.Position, regions.Of(target)))
            {
                Jump(ref path, target);
            }
        }
    }

    private void Restore(ref ThreadPath path, in Activation activation)
    {
        Frame frame = tree.CopyToThread(FrameOf(activation.Position), tree.Trees[path.Tree]);
        (path.Position, path.EntryStack) = (tree.PositionOf(frame), activation.EntryStack);
    }

    private void Link(ref ThreadPath path, uint slot, ulong target, Frame to, uint callee)
    {
        EdgeTable edges = tree.Trees[path.Tree].Edges;
        edges.Add(new Edge
        {
            Key = Edge.KeyOf(path.Position, slot, target),
            To = tree.PositionOf(to),
            Count = 1,
            Callee = callee,
            RoughTarget = (uint)(target >> Edge.TargetShift),
        });
        (path.Edges, path.Position) = (edges.Memory, tree.PositionOf(to));
    }
}
