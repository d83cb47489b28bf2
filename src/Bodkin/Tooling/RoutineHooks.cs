using Bodkin.Calls;

namespace Bodkin.Tooling;

/// <summary>The entry and exit of a routine. For an ifunc they belong to whatever code its resolver returns.</summary>
internal sealed class RoutineHooks
{
    private readonly StandingCalls _standing;
    private readonly CallPlan _entry = new(maxInstructions: 1);
    private readonly List<ulong> _addresses = [];
    private RoutineExit? _exit;

    public RoutineHooks(StandingCalls standing, ulong address, bool isIndirect)
    {
        _standing = standing;
        _entry.Changed = _ => _addresses.ForEach(entry => standing.Attach(entry, _entry, 0));
        if (isIndirect)
        {
            new RoutineHooks(standing, address, isIndirect: false).Exit.Call(Resolved, Arg.ReturnValue);
        }
        else
        {
            _addresses.Add(address);
        }
    }

    public CallSite Entry => new(_entry, 0, CallPoint.Before, instruction: 0);

    public CallSite Exit
    {
        get
        {
            if (_exit is null)
            {
                _exit = new RoutineExit(_standing);
                Entry.WithOrder(int.MinValue + 2).Call(_exit.NoteEntry, Arg.StackPointer, Arg.ReturnAddress);
            }

            return new CallSite(_exit.Plan, 0, CallPoint.Before, instruction: 0);
        }
    }

    private void Resolved(ulong implementation)
    {
        lock (Session.Instance.Engine.Space.Lock)
        {
            if (!_addresses.Contains(implementation))
            {
                _addresses.Add(implementation);
                _standing.Attach(implementation, _entry, 0);
            }
        }
    }
}
