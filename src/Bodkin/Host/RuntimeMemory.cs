using System.Runtime;
using System.Runtime.CompilerServices;

namespace Bodkin.Host;

/// <summary>
/// The <see cref="RuntimeHooks"/> by which .NET and the C library get their memory, all of it in the engine's area.
/// </summary>
internal static unsafe class RuntimeMemory
{
    private const ulong MallocReserve = 64UL << 30;
    private const ulong LeastManagedReserve = 1UL << 30;

    private static ulong s_mallocEnd;
    private static AddressRange s_managedHeap;
    private static bool s_hasHugePage;

    [RuntimeExport("__wrap_mmap64")]
    private static ulong Map(
        ulong address, ulong size, Protection protection, MapOptions options, int file, ulong offset)
    {
        ulong start =
            Bare.Map(address == 0 ? EngineMemory.NextAddress(size) : address, size, protection, options, file, offset);
        if (s_managedHeap.End == 0 && protection == Protection.None && size >= LeastManagedReserve)
        {
            s_managedHeap = AddressRange.At(start, size);
        }

        return start;
    }

    // The collector gives each region one page, and then grows it in small steps. The first to grow takes the megabyte
    // that Iced allocates for its tables, and one huge page is much quicker than faulting that in. The page
    // that it has already is in the way, and is moved.
    [RuntimeExport("__wrap_mprotect"), SkipLocalsInit]
    private static int Protect(ulong address, ulong size, Protection protection)
    {
        ulong start = address - Page.Size;
        if (!s_hasHugePage && protection == Protection.ReadWrite && start % Page.HugeSize == 0
            && start >= s_managedHeap.Start && start + Page.HugeSize <= s_managedHeap.End)
        {
            s_hasHugePage = true;
            byte* first = stackalloc byte[(int)Page.Size];
            _ = Bare.Copy(first, (void*)start, Page.Size);
            _ = Bare.Map(start, Page.HugeSize, protection, MapOptions.Lazy | MapOptions.Fixed, -1, 0);
            _ = Bare.Call(SystemCall.Madvise, start, Page.HugeSize, (ulong)MemoryAdvice.HugePages);
            _ = Bare.Copy((void*)start, first, Page.Size);
        }

        return Bare.RealProtect(address, size, protection);
    }

    // The kernel's break is to be the program's, so malloc gets a heap of its own. It only grows.
    [RuntimeExport("__wrap___sbrk")]
    private static ulong GrowMallocHeap(long increment)
    {
        if (s_mallocEnd == 0)
        {
            s_mallocEnd = EngineMemory.NextAddress(MallocReserve);
        }

        AddressRange added = new(Page.Ceiling(s_mallocEnd), Page.Ceiling(s_mallocEnd + (ulong)increment));
        const MapOptions Options = MapOptions.Lazy | MapOptions.FixedNoReplace;
        if (increment < 0 || (!added.IsEmpty
            && Bare.Map(added.Start, added.Size, Protection.ReadWrite, Options, -1, 0) != added.Start))
        {
            return ulong.MaxValue;
        }

        s_mallocEnd += (ulong)increment;
        return s_mallocEnd - (ulong)increment;
    }

    // The C library would take its first thread's storage from the break, which a running program is using.
    [RuntimeExport("__wrap__dl_early_allocate")]
    private static ulong AllocateEarly(ulong size) =>
        Bare.Map(EngineMemory.NextAddress(size), size, Protection.ReadWrite, MapOptions.Lazy, -1, 0);
}
