using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Cache;

/// <summary>
/// For each guest address of a zone: its translation, and the branches that lead there. They are linked to the
/// translation while there is one, and otherwise lead to an exit stub.
/// </summary>
/// <remarks>A zone's guest addresses share their upper half, so the lower half names one.</remarks>
internal sealed class Links(ZoneMemory memory, int capacity) : IDisposable
{
    // Sites are numbered from 1, so that a new target has none.
    private const int None = 0;

    private readonly AddressTable<Target> _targets = new(capacity);
    private readonly NativeList<Site> _sites = new(capacity);

    public int Room => Math.Min(_sites.Room, _targets.Room);

    /// <summary>The most guest bytes that any translation stands for.</summary>
    public ushort LongestTrace { get; private set; }

    /// <summary>The translation of a guest address, or zero.</summary>
    public ulong Find(ulong guest) =>
        _targets.Find((uint)guest).Entry is not 0 and uint entry ? memory.Address(entry) : 0;

    /// <summary>Emits a branch to a guest address, within the trace that starts at <paramref name="owner"/>.</summary>
    public void EmitBranch(Snippet branch, ulong guest, ulong owner)
    {
        ref Target target = ref _targets.FindOrAdd((uint)guest);
        if (target.Stub == 0)
        {
            target.Stub = memory.Offset(memory.EmitExitStub(guest));
        }

        uint end = memory.Offset(Branches.Emit(memory.Code, branch));
        var site = new Site(end, (uint)owner, target.FirstSite, branch == Snippets.Jump, hasOwner: owner != 0);
        target.FirstSite = _sites.Add(site) + 1;
        Patch(site, target.Entry != 0 ? target.Entry : target.Stub);
    }

    /// <summary>Notes that an address is getting its landing pad. False if it has one.</summary>
    public bool TryClaimPad(ulong guest)
    {
        ref Target target = ref _targets.FindOrAdd((uint)guest);
        (bool isNew, target.HasPad) = (!target.HasPad, true);
        return isNew;
    }

    /// <summary>Records the translation of a guest range, and links the branches that lead to it.</summary>
    public void Link(AddressRange guest, ulong translation)
    {
        ref Target target = ref _targets.FindOrAdd((uint)guest.Start);
        (target.Entry, target.Size) = (memory.Offset(translation), checked((ushort)guest.Size));
        LongestTrace = Math.Max(LongestTrace, target.Size);
        PatchAll(target, target.Entry);
    }

    /// <summary>
    /// Unlinks the traces that start in a range and end past an address. Their code stays, since a thread may be in it.
    /// </summary>
    public void Unlink(AddressRange starts, ulong reached) =>
        _targets.ForEachAround((uint)starts.Start, (uint)(starts.End - 1), new Unlinker(this, starts, reached));

    /// <summary>Makes every thread in the zone leave the cache at the end of its trace.</summary>
    public void UnlinkAll() => _targets.ForEachAround(0, uint.MaxValue, new Evictor(this));

    public void Dispose()
    {
        _sites.Dispose();
        _targets.Dispose();
    }

    private void Unlink(ref Target target)
    {
        target.Entry = 0;
        for (ref int link = ref target.FirstSite; link != None;)
        {
            ref Site site = ref _sites[link - 1];
            Patch(site, target.Stub);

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

    // The branch's trace is dead if its address has no translation, or a newer one, which lies after the branch.
    private bool IsInDeadTrace(in Site site) =>
        site.HasOwner && _targets.Find(site.Owner).Entry is uint entry && (entry == 0 || entry >= site.End);

    private void PatchAll(in Target target, uint destination)
    {
        for (int number = target.FirstSite; number != None; number = _sites[number - 1].Next)
        {
            Patch(_sites[number - 1], destination);
        }
    }

    private void Patch(in Site site, uint destination)
    {
        if (site.IsJump)
        {
            Branches.PatchJump(memory.Address(site.End), memory.Address(destination));
        }
        else
        {
            Branches.PatchConditional(memory.Address(site.End), memory.Address(destination));
        }
    }

    private struct Target
    {
        public uint Entry;
        public uint Stub;
        public int FirstSite;
        public ushort Size;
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

    private readonly struct Unlinker(Links links, AddressRange starts, ulong reached) : AddressTable<Target>.IVisitor
    {
        public void Visit(uint key, ref Target target)
        {
            ulong start = (starts.Start & ~(ulong)uint.MaxValue) | key;
            if (target.Entry != 0 && starts.Contains(start) && start + target.Size > reached)
            {
                links.Unlink(ref target);
            }
        }
    }

    private readonly struct Evictor(Links links) : AddressTable<Target>.IVisitor
    {
        public void Visit(uint key, ref Target target) => links.PatchAll(target, target.Stub);
    }
}
