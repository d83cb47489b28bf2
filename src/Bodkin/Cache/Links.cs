using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Cache;

/// <summary>
/// For each guest address of a zone: its translation, and the branches that lead there. They are aimed at the
/// translation while there is one, and otherwise at a stub that leaves the cache.
/// </summary>
/// <remarks>A zone's guest addresses share their upper half, so the lower half names one.</remarks>
internal sealed class Links(ZoneMemory memory, int capacity) : IDisposable
{
    private const int None = -1;

    private readonly AddressTable<Target> _targets = new(capacity);
    private readonly NativeList<Site> _sites = new(capacity);

    public int Room => Math.Min(_sites.Room, _targets.Room);

    /// <summary>The translation of a guest address, or zero.</summary>
    public ulong Find(ulong guest) => EntryOf((uint)guest) is not 0 and uint entry ? memory.Address(entry) : 0;

    /// <summary>Emits a branch to a guest address, within the trace that starts at <paramref name="owner"/>.</summary>
    public void EmitBranch(Snippet branch, ulong guest, ulong owner)
    {
        ref Target target = ref TargetAt(guest);
        uint end = memory.Offset(Branches.Emit(memory.Code, branch));
        var site = new Site(end, (uint)owner, target.FirstSite, branch == Snippets.Jump, hasOwner: owner != 0);
        target.FirstSite = _sites.Add(site);
        Aim(site, target.Entry != 0 ? target.Entry : target.Stub);
    }

    /// <summary>Notes that an address is getting its landing pad. False if it has one.</summary>
    public bool TryClaimPad(ulong guest)
    {
        ref Target target = ref TargetAt(guest);
        (bool isNew, target.HasPad) = (!target.HasPad, true);
        return isNew;
    }

    public void Link(ulong guest, ulong translation)
    {
        ref Target target = ref TargetAt(guest);
        target.Entry = memory.Offset(translation);
        for (int i = target.FirstSite; i != None; i = _sites[i].Next)
        {
            Aim(_sites[i], target.Entry);
        }
    }

    /// <summary>Forgets a translation. Its code stays, since a thread may be in it.</summary>
    public void Unlink(ulong guest)
    {
        ref Target target = ref TargetAt(guest);
        target.Entry = 0;
        for (ref int link = ref target.FirstSite; link != None;)
        {
            ref Site site = ref _sites[link];
            Aim(site, target.Stub);

            // Code that is rewritten again and again would otherwise pile up the branches of all its old versions.
            if (IsInDeadTrace(site))
            {
                link = site.Next;
            }
            else
            {
                link = ref site.Next;
            }
        }
    }

    /// <summary>Makes every thread in the zone leave the cache at the end of its trace.</summary>
    public void UnlinkAll()
    {
        for (int index = 0; index < _targets.Count; index++)
        {
            ref Target target = ref _targets[index];
            for (int i = target.FirstSite; i != None; i = _sites[i].Next)
            {
                Aim(_sites[i], target.Stub);
            }
        }
    }

    public void Dispose()
    {
        _sites.Dispose();
        _targets.Dispose();
    }

    private uint EntryOf(uint guest) => _targets.IndexOf(guest) is >= 0 and int index ? _targets[index].Entry : 0;

    // A later translation of the same address lies after the branch.
    private bool IsInDeadTrace(in Site site) =>
        site.HasOwner && EntryOf(site.Owner) is uint entry && (entry == 0 || entry >= site.End);

    private ref Target TargetAt(ulong guest)
    {
        int index = _targets.IndexOf((uint)guest);
        if (index < 0)
        {
            uint stub = memory.Offset(memory.EmitExitStub(guest));
            index = _targets.Add((uint)guest, new Target { Stub = stub, FirstSite = None });
        }

        return ref _targets[index];
    }

    private void Aim(in Site site, uint destination)
    {
        if (site.IsJump)
        {
            Branches.AimJump(memory.Address(site.End), memory.Address(destination));
        }
        else
        {
            Branches.AimConditional(memory.Address(site.End), memory.Address(destination));
        }
    }

    private struct Target
    {
        public uint Entry;
        public uint Stub;
        public int FirstSite;
        public bool HasPad;
    }

    private struct Site(uint end, uint owner, int next, bool isJump, bool hasOwner)
    {
        public readonly uint End = end;
        public readonly uint Owner = owner;
        public int Next = next;
        public readonly bool IsJump = isJump;
        public readonly bool HasOwner = hasOwner;
    }
}
