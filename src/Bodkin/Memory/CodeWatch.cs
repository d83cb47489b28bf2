using System.Runtime.InteropServices;
using Bodkin.Cache;

namespace Bodkin.Memory;

/// <summary>How the engine learns that the bytes under a trace have changed.</summary>
internal enum CodeGuard
{
    /// <summary>It takes a system call to change them.</summary>
    ReadOnly,

    /// <summary>The program may write them, but the engine has made the page read-only, so a store faults.</summary>
    Protected,

    /// <summary>
    /// Each block compares its bytes before it runs. That is slower, and catches a change by any route.
    /// </summary>
    Checked,
}

/// <summary>
/// Keeps translations current for code that the program can write. Such code starts out
/// <see cref="CodeGuard.Checked"/>. A hot page is <see cref="CodeGuard.Protected"/> until the next write, and each
/// write doubles how hot it must get to be protected again. So neither checks nor faults dominate under a JIT.
/// </summary>
/// <remarks>All but <see cref="MayProtect"/> and the properties needs the engine's lock.</remarks>
internal sealed class CodeWatch(MemoryMap map, CodeCache cache)
{
    /// <summary>How many checked blocks a thread runs between two calls of <see cref="NoteHot"/>.</summary>
    public const int CheckBudget = 20_000;

    private const int MaxWritesCounted = 16;

    private readonly Dictionary<ulong, PageHistory> _history = [];
    private readonly SortedSet<ulong> _protected = [];
    private ulong _lowestProtected = ulong.MaxValue;
    private ulong _endOfProtected;

    /// <summary>How often a page has been made writable again.</summary>
    public long Releases { get; private set; }

    /// <summary>Whether any region <see cref="Region.HasUserFaults"/>, or has had.</summary>
    public bool HasUserFaults { get; private set; }

    public bool HasStoppedProtecting { get; private set; }

    /// <summary>A quick test that needs no lock. False means that no page of the range is protected.</summary>
    public bool MayProtect(AddressRange range) => range.Overlaps(new AddressRange(_lowestProtected, _endOfProtected));

    /// <summary>
    /// How the code at an address is guarded, and how far that holds. The range is empty if it cannot run.
    /// </summary>
    public (AddressRange Range, CodeGuard Guard) Classify(ulong address)
    {
        Region region = map.Find(address);

        // Reading ahead into a page that the program may never run would ask for that page.
        AddressRange range = region.HasUserFaults ? Page.Around(address) : region.Range;
        return region switch
        {
            { IsExecutable: false } or { IsGuard: true } => default,
            { Kind: RegionKind.Shared or RegionKind.Aliased } => (range, CodeGuard.Checked),
            { IsWritable: false } => (range, CodeGuard.ReadOnly),
            _ => (
                Page.Around(address),
                _protected.Contains(Page.Floor(address)) ? CodeGuard.Protected : CodeGuard.Checked),
        };
    }

    /// <summary>A thread has used up its budget of checks, in the block at an address.</summary>
    public void NoteHot(ulong address)
    {
        AddressRange page = Page.Around(address);
        if (map.Find(address) is not { Kind: RegionKind.Private, IsWritable: true, IsExecutable: true }
            || _protected.Contains(page.Start) || HasStoppedProtecting)
        {
            return;
        }

        ref PageHistory history = ref CollectionsMarshal.GetValueRefOrAddDefault(_history, page.Start, out _);
        if (++history.Heat >= 1 << history.Writes && !Kernel.Protect(page, Protection.Read | Protection.Execute).Failed)
        {
            history.Heat = 0;
            _protected.Add(page.Start);
            _lowestProtected = Math.Min(_lowestProtected, page.Start);
            _endOfProtected = Math.Max(_endOfProtected, page.End);
            cache.Invalidate(page);
        }
    }

    /// <summary>From now on the kernel may write to any page at any time, as asynchronous I/O does.</summary>
    public void StopProtecting()
    {
        // A thread that reads the flag without the lock must find the pages writable already.
        Release(AddressRange.Everything);
        HasStoppedProtecting = true;
    }

    public void NoteUserFaults(AddressRange range)
    {
        HasUserFaults = true;
        map.Change(range, region => region with { HasUserFaults = true });
    }

    /// <summary>Makes the protected pages of a range writable again. False if there were none.</summary>
    public bool Release(AddressRange range)
    {
        if (!MayProtect(range))
        {
            return false;
        }

        long before = Releases;
        SortedSet<ulong> pages = _protected.GetViewBetween(Page.Floor(range.Start), range.End - 1);
        foreach (ulong start in pages)
        {
            ref PageHistory history = ref CollectionsMarshal.GetValueRefOrAddDefault(_history, start, out _);
            history.Writes = Math.Min(history.Writes + 1, MaxWritesCounted);
            cache.Invalidate(Page.Around(start));
            Kernel.Protect(Page.Around(start), Protection.All);
            Releases++;
        }

        pages.Clear();
        return Releases != before;
    }

    /// <summary>Forgets the translations in a range, whose mapping or contents a system call changes.</summary>
    /// <returns>Whether any of it is executable.</returns>
    public bool Discard(AddressRange range)
    {
        bool hasCode = false;
        foreach (Region region in map.Overlapping(range))
        {
            if (region.IsExecutable)
            {
                Release(region.Range.Intersect(range));
                cache.Invalidate(region.Range.Intersect(range));
                hasCode = true;
            }
        }

        return hasCode;
    }

    /// <summary>Gets ready for a change of protection. Read-only code that stays so keeps its translations.</summary>
    public void Reprotect(AddressRange range, Protection protection)
    {
        foreach (Region region in map.Overlapping(range))
        {
            if (region.IsWritable || region.Protection != protection)
            {
                Discard(region.Range.Intersect(range));
            }
        }
    }

    private record struct PageHistory(int Heat, int Writes);
}
