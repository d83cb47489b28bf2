namespace Bodkin.Host;

/// <summary>
/// Maps the engine's memory in an area of its own. Among the program's mappings it would fill holes that the program
/// has made on purpose, and expects to find empty.
/// </summary>
internal static class EngineMemory
{
    /// <summary>Just above where position-independent programs load: the sanitizers leave it alone too.</summary>
    public const ulong UsualStart = 0x5660_0000_0000;

    public const ulong AreaSize = 1UL << 40;

    /// <summary>The injection arguments and the executable take this much of an injected engine's area.</summary>
    public const ulong InjectedSize = 4UL << 30;

    /// <summary>
    /// Memory that fills from its start gets small pages for this much, and then huge ones. Clearing a huge page takes
    /// as long as faulting in these.
    /// </summary>
    public const ulong SmallPagesFirst = 768 << 10;

    private static ulong s_used;

    /// <summary>
    /// A hint for <c>mmap</c>, with an unmapped page below it as a guard. This is <see cref="Bare"/>.
    /// </summary>
    public static ulong NextAddress(ulong size)
    {
        ulong taken = Page.Ceiling(size) + Page.Size;
        ulong start = Bootstrap.InjectionArguments == 0 ? UsualStart : Bootstrap.InjectionArguments + InjectedSize;
        return start + ((Interlocked.Add(ref s_used, taken) - taken) % (AreaSize - InjectedSize)) + Page.Size;
    }

    /// <summary>Maps zeroed memory that costs nothing until it is touched.</summary>
    public static bool TryMap(ulong size, Protection protection, out AddressRange range)
    {
        Result mapped = Kernel.Map(NextAddress(size), size, protection, MapOptions.Lazy);
        range = AddressRange.At(mapped.Address, size);
        return !mapped.Failed;
    }

    public static AddressRange Map(ulong size, Protection protection = Protection.ReadWrite) =>
        TryMap(size, protection, out AddressRange range) ? range : throw Exhausted();

    /// <summary>Maps memory that will be filled from its start, perhaps far.</summary>
    public static AddressRange MapGrowing(ulong size)
    {
        ulong hint = ((NextAddress(size + (2 * Page.HugeSize)) + (2 * Page.HugeSize)) & ~(Page.HugeSize - 1))
            - SmallPagesFirst;
        Result mapped = Kernel.Map(hint, size, Protection.ReadWrite, MapOptions.Lazy);
        AddressRange range = mapped.Failed ? throw Exhausted() : AddressRange.At(mapped.Address, size);
        Kernel.UseHugePages(range);
        return range;
    }

    public static FailureException Exhausted() => new("cannot map memory for the engine");
}
