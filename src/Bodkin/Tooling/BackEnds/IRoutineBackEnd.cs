using Bodkin.Calls;
using Bodkin.Processes;

namespace Bodkin.Tooling;

/// <summary>
/// How a back end makes the calls that the tool has inserted into routines. All but <see cref="WatchExit"/> need the
/// engine's lock.
/// </summary>
internal interface IRoutineBackEnd : IBackEnd
{
    /// <summary>Why no call can be made at the entry of the routine at an address, if so.</summary>
    string? ObstacleAt(ulong address);

    /// <summary>Replaces the calls at an address with those of some plans.</summary>
    void Update(ulong address, IEnumerable<CallPlan> plans);

    /// <summary>The code in a range has been unmapped.</summary>
    void Forget(AddressRange range);

    /// <summary>Returns a plan whose calls are made when the routine with a given entry has returned.</summary>
    CallPlan WatchExit(CallSite entry);

    /// <summary>For code that cannot be probed: a stub that makes some calls, and then jumps to it.</summary>
    ulong? Detour(ulong address, CallPlan calls);

    /// <summary>Where in the program a return address leads, if the back end has swapped it for its own.</summary>
    ulong RealReturnAddress(ulong address);
}
