using Bodkin.Calls;

namespace Bodkin.Tooling;

/// <summary>The entry and exit of a routine. For an ifunc they belong to whatever code its resolver returns.</summary>
internal sealed class RoutineHooks
{
    private readonly Session _session;
    private readonly CallPlan _entry = new(maxInstructions: 1);
    private readonly List<ulong> _addresses;
    private CallPlan? _exit;

    /// <param name="session">Has the back end that makes the calls.</param>
    /// <param name="address">The routine, or the ifunc's resolver.</param>
    /// <param name="resolved">Null for a routine. For an ifunc, what its resolver has returned so far.</param>
    public RoutineHooks(Session session, ulong address, IEnumerable<ulong>? resolved = null)
    {
        (_session, _addresses) = (session, resolved is null ? [address] : [.. resolved.Distinct()]);
        _entry.Changed = _ => _addresses.ForEach(entry => session.RoutineCalls.AttachEntry(entry, _entry));
        if (resolved is not null)
        {
            new RoutineHooks(session, address).Exit.Call(Resolved, Arg.ReturnValueRef);
        }
    }

    public CallSite Entry => new(_entry, 0, CallPoint.Before, instruction: 0);

    public CallSite Exit => new(_exit ??= _session.BackEnd.WatchExit(Entry), 0, CallPoint.Before, instruction: 0);

    private void Resolved(ref ulong implementation)
    {
        lock (_session.Lock)
        {
            // Code that cannot be patched is reached through a stub instead, whose address the program is given.
            if (_session.BackEnd.Detour(implementation, _entry) is ulong detour)
            {
                implementation = detour;
            }
            else if (!_addresses.Contains(implementation))
            {
                _addresses.Add(implementation);
                _session.RoutineCalls.AttachEntry(implementation, _entry);
            }
        }
    }
}
