namespace Bodkin.Contexts;

/// <summary>After an attach, builds a running thread's path by replaying the calls on its stack.</summary>
internal sealed class PathRecovery(CallTree tree, RegionTable regions, PathTracker tracker)
{
    private const ulong WordSize = sizeof(ulong);
    private const ulong LongestCall = 15;

    public void Start(ref ThreadPath path, ProgramThread thread)
    {
        IReadOnlyList<CallFrame> frames = thread.Backtrace();
        lock (tree.Lock)
        {
            ulong[] addresses = [.. frames.Select(
                (frame, i) => i == 0 || frame.IsInterrupted ? frame.Address : CallBefore(frame.Address))];
            tracker.StartThread(ref path, creator: 0, thread.Index, addresses[^1]);
            for (int i = frames.Count - 1; i > 0; i--)
            {
                if (frames[i] is { IsInterrupted: true } interrupted)
                {
                    // The next frame is the signal's restorer, and the one after that is the handler, unless it has
                    // returned.
                    CallFrame restorer = frames[--i];
                    ulong handler = addresses[Math.Max(0, i - 1)];
                    ulong stack = restorer.StackPointer - WordSize;
                    tracker.Interrupt(ref path, interrupted, handler, stack, restorer.Address);
                }
                else
                {
                    Call(ref path, frames[i], addresses[i], addresses[i - 1]);
                }
            }

            // These calls were made before the attach, so they are not counted.
            tree.Trees[path.Tree].Edges.ClearCounts();
        }
    }

    private void Call(ref ThreadPath path, CallFrame caller, ulong call, ulong target)
    {
        Region region = regions.Of(call);
        uint slot = region.SlotOf(call) >= 0 ? region.Use(call) : 0;
        ulong returnAddress = caller.Address | (regions.IsIn(caller.Address, region) ? 0 : Activation.SlowReturn);
        if (FastPaths.Call(ref path, tracker.Stacks, slot, returnAddress, target, caller.StackPointer))
        {
            tracker.Call(ref path, slot, target);
        }
    }

    // Outside a routine it is not known where instructions start, and the call's last byte stands for it.
    private ulong CallBefore(ulong returnAddress)
    {
        for (ulong length = 1; length <= LongestCall && regions.IsMidInstruction(returnAddress - 1); length++)
        {
            if (!regions.IsMidInstruction(returnAddress - length))
            {
                return returnAddress - length;
            }
        }

        return returnAddress - 1;
    }
}
