using Bodkin.Calls;
using Bodkin.Probing;

namespace Bodkin.Tooling;

/// <summary>The entry and exit of a routine. For an ifunc they belong to whatever code its resolver returns.</summary>
internal sealed class RoutineHooks
{
    private readonly RoutineCalls _calls;
    private readonly CallPlan _entry = new(maxInstructions: 1);
    private readonly List<ulong> _addresses = [];
    private readonly Dictionary<ulong, ulong> _detours = [];
    private CallPlan? _exit;

    /// <param name="calls">Where the calls go.</param>
    /// <param name="address">The routine, or the ifunc's resolver.</param>
    /// <param name="resolved">Null for a routine. For an ifunc, what its resolver has returned so far.</param>
    public RoutineHooks(RoutineCalls calls, ulong address, IEnumerable<ulong>? resolved = null)
    {
        _calls = calls;
        _entry.Changed = _ => _addresses.ForEach(entry => calls.AttachEntry(entry, _entry));
        if (resolved is not null)
        {
            _addresses.AddRange(resolved.Distinct());
            new RoutineHooks(calls, address).Exit.Call(Resolved, Arg.ReturnValueRef);
        }
        else
        {
            _addresses.Add(address);
        }
    }

    public CallSite Entry => new(_entry, 0, CallPoint.Before, instruction: 0);

    public CallSite Exit => new(_exit ??= WatchExit(), 0, CallPoint.Before, instruction: 0);

    private CallPlan WatchExit()
    {
        if (_calls.Probes is ProbeTable probes)
        {
            _calls.Frames.Enable();
            return new ReturnProbe(probes.Stubs, Entry).Plan;
        }

        var exit = new RoutineExit(_calls);
        Entry.WithOrder(int.MinValue + 2).Call(exit.NoteEntry, Arg.StackPointer, Arg.ReturnAddress);
        return exit.Plan;
    }

    private void Resolved(ref ulong implementation)
    {
        lock (Session.Instance.Engine.Space.Lock)
        {
            // Code that cannot be patched is reached through a stub instead, whose address the program is given.
            if (_calls.Probes is ProbeTable probes && probes.ObstacleAt(implementation) is not null)
            {
                implementation = _detours.GetValueOrDefault(implementation) is not 0 and var known ? known
                    : _detours[implementation] = probes.Stubs.WriteDetour(implementation, [_entry]);
            }
            else if (!_addresses.Contains(implementation))
            {
                _addresses.Add(implementation);
                _calls.AttachEntry(implementation, _entry);
            }
        }
    }
}
