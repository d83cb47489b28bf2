using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>Decides whether the program may have some memory: under its limits, and beside the engine's own.</summary>
internal sealed class MappingPolicy(AddressSpace space)
{
    /// <summary>
    /// Moves the code cache out of a range that the program wants. The caller must not hold the engine's lock.
    /// </summary>
    public unsafe void Vacate(GuestThread thread, AddressRange range)
    {
        while (true)
        {
            lock (space.Lock)
            {
                if (space.Cache.TryVacate(range))
                {
                    return;
                }
            }

            SafepointPoll.Yield(thread.Memory.Pointer);
        }
    }

    /// <summary>
    /// Whether a mapping that replaces all in its range would destroy memory that is not the program's.
    /// </summary>
    public bool HitsEngine(AddressRange range)
    {
        for (AddressRange gap = space.Map.FirstGap(range);
            !gap.IsEmpty;
            gap = space.Map.FirstGap(range with { Start = gap.End }))
        {
            Result probe =
                Kernel.Map(gap.Start, gap.Size, Protection.None, MapOptions.Lazy | MapOptions.FixedNoReplace);
            if (probe.Error == Errno.EEXIST)
            {
                return true;
            }

            if (!probe.Failed)
            {
                Kernel.Unmap(gap);
            }
        }

        return false;
    }

    /// <summary>Whether the process's limits allow more memory, less what it replaces in a range.</summary>
    public bool Allows(GuestThread thread, ulong size, bool isData, AddressRange replaced = default)
    {
        ulong totalLimit = thread.Process.Limits[Resource.AddressSpace].Soft;
        ulong dataLimit = isData ? thread.Process.Limits[Resource.Data].Soft : ResourceLimit.Unlimited;
        if ((totalLimit & dataLimit) == ResourceLimit.Unlimited)
        {
            return true;
        }

        (UInt128 total, UInt128 data) = (size, size);
        foreach (Region region in space.Map.All)
        {
            AddressRange lost = region.Range.Intersect(replaced);
            ulong kept = region.Kind == RegionKind.Stack ? 0 : region.Range.Size - (lost.IsEmpty ? 0 : lost.Size);
            total += kept;
            data += region.IsData ? kept : 0;
        }

        return total <= totalLimit && data <= dataLimit;
    }
}
