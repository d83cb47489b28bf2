using Bodkin.Calls;
using Bodkin.Probing;
using Bodkin.Translation;

namespace Bodkin.Tooling;

/// <summary>
/// What the tool has inserted into routines, by the address where it applies. Each trace picks up its share.
/// </summary>
internal sealed class StandingCalls(Session session)
{
    private readonly Dictionary<ulong, List<Attachment>> _attached = [];

    /// <summary>Null unless the program runs natively.</summary>
    public ProbeTable? Probes { get; set; }

    /// <summary>This needs the engine's lock.</summary>
    public bool IsEmpty => _attached.Count == 0;

    public FrameDescriptions Frames => field ??= new FrameDescriptions(session);

    /// <summary>Makes what a plan has, or will have, apply at the start of a routine.</summary>
    public void AttachEntry(ulong address, CallPlan plan) => Attach(address, new Attachment(plan, 0, Exit: null));

    /// <summary>Makes what a plan has, or will have, for one of its instructions apply at an address.</summary>
    public void Attach(ulong address, CallPlan plan, int index)
    {
        session.RequireCache("instrument an instruction");
        Attach(address, new Attachment(plan, index, Exit: null));
    }

    /// <summary>Makes a routine's exit apply at an address that it will return to.</summary>
    public void Attach(ulong returnAddress, RoutineExit exit) =>
        Attach(returnAddress, new Attachment(exit.Plan, 0, exit));

    /// <summary>This needs the engine's lock.</summary>
    public bool HasAny(ulong address) => _attached.Count > 0 && _attached.ContainsKey(address);

    /// <summary>This needs the engine's lock.</summary>
    public void Apply(DecodedCode trace, bool onlyExits)
    {
        for (int i = 0; _attached.Count > 0 && i < trace.InstructionCount; i++)
        {
            if (!_attached.TryGetValue(trace[i].Instruction.IP, out List<Attachment>? attachments))
            {
                continue;
            }

            // After a tail call, the routine that was entered last is the first to exit.
            for (int last = attachments.Count - 1; last >= 0; last--)
            {
                attachments[last].Exit?.Apply(trace.Calls, i);
            }

            foreach (Attachment attachment in attachments)
            {
                if (attachment.Exit is null && !onlyExits)
                {
                    trace.Calls.Include(attachment.Plan, attachment.Index, i);
                }
            }
        }
    }

    /// <summary>This needs the engine's lock.</summary>
    public void Forget(AddressRange range)
    {
        Probes?.Forget(range);
        foreach ((ulong address, List<Attachment> attachments) in _attached)
        {
            if (range.Contains(address))
            {
                attachments.ForEach(attachment => attachment.Exit?.Forget(address));
                _attached.Remove(address);
            }
        }
    }

    private void Attach(ulong address, Attachment attachment)
    {
        lock (session.Engine.Space.Lock)
        {
            List<Attachment> attachments = _attached.GetValueOrDefault(address) ?? (_attached[address] = new(1));
            if (!attachments.Contains(attachment))
            {
                attachments.Add(attachment);
            }

            Probes?.Place(address, attachments.Select(each => each.Plan));
            session.Engine.Space.Cache.Invalidate(AddressRange.At(address, 1));
        }
    }

    private readonly record struct Attachment(CallPlan Plan, int Index, RoutineExit? Exit);
}
