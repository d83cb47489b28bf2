using Bodkin.Calls;
using Bodkin.Decoding;

namespace Bodkin.Tooling;

/// <summary>
/// What the tool has inserted into routines, by the address where it applies. Each trace picks up its share.
/// </summary>
internal sealed class RoutineCalls(Session session)
{
    private readonly Dictionary<ulong, List<Site>> _sites = [];

    /// <summary>This needs the engine's lock.</summary>
    public bool IsEmpty => _sites.Count == 0;

    public FrameDescriptions Frames => field ??= new FrameDescriptions(session);

    /// <summary>Makes a plan's insertions, present and future, apply at the start of a routine.</summary>
    public void AttachEntry(ulong address, CallPlan plan) => Attach(address, new Site(plan, 0, Exit: null));

    /// <summary>Makes a plan's insertions for one instruction, present and future, apply at an address.</summary>
    public void Attach(ulong address, CallPlan plan, int index)
    {
        session.Settings.RequireCache("instrument an instruction");
        Attach(address, new Site(plan, index, Exit: null));
    }

    /// <summary>Makes a routine's exit apply at an address that it will return to.</summary>
    public void Attach(ulong returnAddress, RoutineExit exit) =>
        Attach(returnAddress, new Site(exit.Plan, 0, exit));

    /// <summary>This needs the engine's lock.</summary>
    public bool HasAny(ulong address) => _sites.Count > 0 && _sites.ContainsKey(address);

    /// <summary>This needs the engine's lock.</summary>
    public void Apply(DecodedCode trace, bool onlyExits)
    {
        for (int i = 0; _sites.Count > 0 && i < trace.InstructionCount; i++)
        {
            if (!_sites.TryGetValue(trace[i].Instruction.IP, out List<Site>? sites))
            {
                continue;
            }

            // After a tail call, the routine that was entered last is the first to exit.
            for (int last = sites.Count - 1; last >= 0; last--)
            {
                sites[last].Exit?.Apply(trace.Calls, i);
            }

            foreach (Site site in sites)
            {
                if (site.Exit is null && !onlyExits)
                {
                    trace.Calls.Include(site.Plan, site.Index, i);
                }
            }
        }
    }

    /// <summary>This needs the engine's lock.</summary>
    public void Forget(AddressRange range)
    {
        session.BackEnd.Forget(range);
        foreach ((ulong address, List<Site> sites) in _sites)
        {
            if (range.Contains(address))
            {
                sites.ForEach(site => site.Exit?.Forget(address));
                _sites.Remove(address);
            }
        }
    }

    private void Attach(ulong address, Site site)
    {
        lock (session.Lock)
        {
            List<Site> sites = _sites.GetValueOrDefault(address) ?? (_sites[address] = new(1));
            if (!sites.Contains(site))
            {
                sites.Add(site);
            }

            session.BackEnd.Update(address, sites.Select(each => each.Plan));
        }
    }

    private readonly record struct Site(CallPlan Plan, int Index, RoutineExit? Exit);
}
