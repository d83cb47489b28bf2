using Bodkin.Decoding;
using Bodkin.Memory;

namespace Bodkin.Processes;

/// <summary>
/// The breakpoints of a <see cref="Supervisor"/>, and its callback. No trace holds a breakpoint's address, so a thread
/// that gets there is in the dispatcher. There it makes the callback, and then runs that one instruction.
/// </summary>
/// <param name="stop">Called by a thread that stops. Returns the signal that it is to get, or zero.</param>
internal sealed class Supervision(Func<GuestThread, StopReason, SignalInfo, Signal> stop)
{
    private volatile ulong[] _breakpoints = [];

    public bool StopsForSignals { get; set; }

    public Signal Stop(GuestThread thread, StopReason reason, in SignalInfo info = default) =>
        stop(thread, reason, info);

    public bool HasBreakpointAt(ulong address) => _breakpoints.AsSpan().BinarySearch(address) >= 0;

    public void SetBreakpoints(IEnumerable<ulong> addresses, AddressSpace space)
    {
        ulong[] wanted = [.. addresses.Distinct().Order()];
        lock (space.Lock)
        {
            foreach (ulong added in wanted.Where(address => address < Page.UserLimit && !HasBreakpointAt(address)))
            {
                space.Cache.Invalidate(AddressRange.At(added, 1));
            }

            _breakpoints = wanted;
        }
    }

    /// <summary>Ends the trace that starts at an address before the next breakpoint.</summary>
    public TraceLimit Limit(ulong address, TraceLimit limit)
    {
        ulong[] breakpoints = _breakpoints;
        int found = breakpoints.AsSpan().BinarySearch(address + 1);
        int next = found < 0 ? ~found : found;
        return next < breakpoints.Length
            ? limit with { Bytes = (int)Math.Min(breakpoints[next] - address, (ulong)limit.Bytes) }
            : limit;
    }
}
