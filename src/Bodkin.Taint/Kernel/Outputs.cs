using Bodkin.Linux;
using Bodkin.Taint.Storage;

namespace Bodkin.Taint.Kernel;

/// <summary>Clears the tags of the memory that one thread's system calls write or discard.</summary>
internal sealed class Outputs(TagStore store)
{
    private const int ArgumentCount = 6, IoctlPointer = 2;

    /// <summary>How far from a pointer a call that is not understood is watched.</summary>
    private const int WatchedBytes = 4096;

    private readonly List<(ulong Address, byte[] Before)> _watched = [];

    /// <summary>
    /// Before a call whose writes are not known: copies the memory that its arguments point to, so that the bytes which
    /// change can be cleared afterwards.
    /// </summary>
    public void Expect(SystemCallEvent call)
    {
        _watched.Clear();
        for (int i = 0; i < ArgumentCount && !call.AreWritesKnown; i++)
        {
            if ((call.Number != SystemCall.Ioctl || i == IoctlPointer)
                && call[i] != 0 && !store.IsClean(Place.Memory(call[i], WatchedBytes)))
            {
                _watched.Add((call[i], Read(call[i], WatchedBytes)));
            }
        }
    }

    public void Clear(SystemCallEvent call)
    {
        if (call is { Number: SystemCall.Madvise, Result: 0 } && (MemoryAdvice)call[2] is var advice
            && advice is MemoryAdvice.DontNeed or MemoryAdvice.Remove or MemoryAdvice.DontNeedLocked)
        {
            Discard(Place.Memory(call[0], Page.Ceiling(call[1])), advice == MemoryAdvice.Remove);
        }

        foreach ((ulong address, ulong length) in call.Writes)
        {
            store.Clear(Place.Memory(address, length));
        }

        foreach ((ulong address, byte[] before) in _watched)
        {
            byte[] after = Read(address, before.Length);
            for (int i = 0; i < after.Length; i++)
            {
                store.Clear(Place.Memory(address + (ulong)i, after[i] == before[i] ? 0UL : 1));
            }
        }

        _watched.Clear();
    }

    private static byte[] Read(ulong address, int length)
    {
        byte[] bytes = new byte[length];
        return bytes[..ProgramMemory.Read(address, bytes)];
    }

    // Without /proc all memory counts as private, so that no stale tag is left.
    private static AddressRange[] PrivateMappings()
    {
        try
        {
            return [.. Mapping.ReadOwn().Where(mapping => !mapping.IsShared).Select(mapping => mapping.Range)];
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            return [AddressRange.Everything];
        }
    }

    // Pages that are shared keep their contents, unless those are removed.
    private void Discard(Place pages, bool isRemoval)
    {
        // Checking whether the pages are clean is cheaper than reading the list of mappings, unless they are very many.
        const ulong MostToScan = 1 << 22;
        if (pages.Length <= MostToScan && store.IsClean(pages))
        {
            return;
        }

        foreach ((ulong start, ulong end) in isRemoval ? [AddressRange.Everything] : PrivateMappings())
        {
            (ulong from, ulong to) = (Math.Max(start, pages.Start), Math.Min(end, pages.Start + pages.Length));
            store.Clear(Place.Memory(from, to - Math.Min(from, to)));
        }
    }
}
