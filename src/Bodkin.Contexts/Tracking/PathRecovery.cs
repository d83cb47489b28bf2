namespace Bodkin.Contexts;

/// <summary>Gives a thread that ran before the tool came its path, by replaying the calls on its stack.</summary>
internal sealed class PathRecovery(CallTree tree, RegionTable regions, PathTracker tracker)
{
    private const ulong WordSize = sizeof(ulong);
    private const ulong LongestCall = 15;

    public void Start(ref ThreadPath path, ProgramThread thread)
    {
        IReadOnlyList<CallFrame> frames = thread.Backtrace();
        lock (tree.Lock)
        {
            ulong[] places = [.. frames.Select(
                (frame, i) => i == 0 || frame.IsInterrupted ? frame.Address : CallBefore(frame.Address))];
            tracker.StartThread(ref path, creator: 0, thread.Index, places[^1]);
            for (int i = frames.Count - 1; i > 0; i--)
            {
                if (frames[i] is { IsInterrupted: true } interrupted)
                {
                    // Next comes what the handler returns to, and then the handler, if it still runs.
                    CallFrame restorer = frames[--i];
                    ulong handler = places[Math.Max(0, i - 1)];
                    ulong stack = restorer.StackPointer - WordSize;
                    tracker.Interrupt(ref path, interrupted, handler, stack, restorer.Address);
                }
                else
                {
                    Call(ref path, frames[i], places[i], places[i - 1]);
                }
            }

            // The tool has not seen these calls made.
            tree.Trees[path.Tree].Edges.ClearCounts();
        }
    }

    private void Call(ref ThreadPath path, CallFrame caller, ulong call, ulong target)
    {
        Region region = regions.Of(call);
        uint slot = region.SlotOf(call) >= 0 ? region.Use(call) : 0;
        ulong returnAddress = caller.Address | (regions.IsIn(caller.Address, region) ? 0 : Activation.SlowReturn);
        if (Transfers.Call(ref path, tracker.Stacks, slot, returnAddress, target, caller.StackPointer))
        {
            tracker.Call(ref path, slot, target);
        }
    }

    // Outside a routine it is not known where instructions start, and the call's last byte stands for it.
    private ulong CallBefore(ulong returnAddress)
    {
        for (ulong length = 1; length <= LongestCall && regions.IsStray(returnAddress - 1); length++)
        {
            if (!regions.IsStray(returnAddress - length))
            {
                return returnAddress - length;
            }
        }

        return returnAddress - 1;
    }
}
