using Bodkin.Calls;
using Bodkin.Execution;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.SystemCalls;

namespace Bodkin.Tooling;

/// <summary>Runs the program from the code cache, where each trace picks up the calls of its routines.</summary>
internal sealed class CacheBackEnd(Session session, SystemCallRouter systemCalls) : IRoutineBackEnd
{
    /// <summary>A kernel address, so no real return address of the program's can equal it.</summary>
    public ulong NestedReturnAddress => 0xFFFF_FFFF_FF7F_F000;

    public ulong RedirectGate => CallGates.Redirect;

    public void Run(GuestThread thread) => new Dispatcher(thread, systemCalls).Run();

    public void RunNested(GuestThread thread) => new Dispatcher(thread, systemCalls).RunUntil(NestedReturnAddress);

    public string? ObstacleAt(ulong address) => null;

    public void Update(ulong address, IEnumerable<CallPlan> plans) =>
        session.Engine.Space.Cache.Invalidate(AddressRange.At(address, 1));

    public void Forget(AddressRange range)
    {
        // The translations have been discarded with the mapping.
    }

    public CallPlan WatchExit(CallSite entry) => new RoutineExit(session.RoutineCalls, entry).Plan;

    public ulong? Detour(ulong address, CallPlan calls) => null;

    public ulong RealReturnAddress(ulong address) => address;
}
