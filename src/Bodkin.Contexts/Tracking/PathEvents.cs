namespace Bodkin.Contexts;

/// <summary>Follows what moves a thread other than its instructions: its start, signals, forks and new code.</summary>
internal sealed class PathEvents(CallTree tree, RegionTable regions, PathTracker tracker, PerThread<ThreadPath> paths)
{
    private readonly List<Image> _unloaded = [];
    private bool _isForking;

    public void Subscribe(Tool tool)
    {
        tool.OnThreadStart(thread =>
        {
            if (tool.IsAttached && thread.Creator is null)
            {
                new PathRecovery(tree, regions, tracker).Start(ref paths[thread], thread);
                return;
            }

            Start(thread);
        });
        tool.OnThreadEnd(thread =>
        {
            lock (tree.Lock)
            {
                tree.Trees[paths[thread].Tree].IsInUse = thread.MayResume;
            }
        });
        tool.OnForkedChild(() => _isForking = true);
        tool.OnSignal(signal =>
        {
            Context handler = signal.Context;
            ProgramMemory.TryRead(handler.StackPointer, out ulong restorer);
            tracker.Interrupt(
                ref paths[signal.Thread],
                new CallFrame(signal.From.InstructionPointer, signal.From.StackPointer, true, signal.Number),
                handler.InstructionPointer,
                handler.StackPointer,
                restorer);
        });
        tool.OnSignalReturn(signal => tracker.ReturnFromSignal(
            ref paths[signal.Thread],
            signal.From.StackPointer,
            signal.Context.InstructionPointer,
            signal.Context.StackPointer));

        // At exit all images are unloaded, so the work is put off until there is new code.
        tool.OnImageUnload(_unloaded.Add);
        tool.OnTrace(_ => InvalidateUnloaded());
        tool.OnImageLoad(image =>
        {
            InvalidateUnloaded();
            if (regions.HasCodeOutsideImages)
            {
                Invalidate(image);
            }
        });
    }

    /// <summary>
    /// Saves a per-thread value in the shadow of a signal's frame, and restores it on return. A repeated instruction
    /// that the signal interrupts goes on without the calls that set the value.
    /// </summary>
    public void KeepAcrossSignals(Tool tool, PerThread<uint> value)
    {
        tool.OnSignal(signal => CellOf(signal) = value[signal.Thread]);
        tool.OnSignalReturn(signal => value[signal.Thread] = CellOf(signal));

        ref uint CellOf(SignalEvent signal) => ref tracker.Stacks[signal.FrameAddress + (ulong)(signal.FrameSize / 2)];
    }

    private void InvalidateUnloaded()
    {
        _unloaded.ForEach(Invalidate);
        _unloaded.Clear();
    }

    private void Start(ProgramThread thread)
    {
        if (!_isForking)
        {
            uint creator = thread.Creator is null ? 0 : paths[thread.Creator].SystemCall;
            tracker.StartThread(ref paths[thread], creator, thread.Index, thread.Context.InstructionPointer);
            return;
        }

        (paths[thread], _isForking) = (paths[thread.Creator!], false);
        foreach (ThreadTree each in tree.Trees)
        {
            each.IsInUse = each.Index == paths[thread].Tree;
            each.Edges.ClearCounts();
        }
    }

    private void Invalidate(Image image)
    {
        lock (tree.Lock)
        {
            foreach (ThreadTree each in tree.Trees)
            {
                each.Edges.Invalidate(image.LowAddress, image.HighAddress);
            }
        }
    }
}
