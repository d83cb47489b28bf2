namespace Bodkin.Contexts;

/// <summary>What a routine does to the heap, and with which arguments.</summary>
internal enum Allocator
{
    /// <summary>(size)</summary>
    Malloc,

    /// <summary>(count, size)</summary>
    Calloc,

    /// <summary>(block, size)</summary>
    Realloc,

    /// <summary>(block, count, size)</summary>
    ReallocArray,

    /// <summary>(alignment, size)</summary>
    Memalign,

    /// <summary>(where to put the block, alignment, size)</summary>
    PosixMemalign,

    /// <summary>(size), which is rounded up to whole pages</summary>
    Pvalloc,

    /// <summary>(block)</summary>
    Free,
}

internal static class Allocators
{
    public static IEnumerable<(string Name, Allocator Kind)> All =>
    [
        ("malloc", Allocator.Malloc),
        ("valloc", Allocator.Malloc),
        ("calloc", Allocator.Calloc),
        ("realloc", Allocator.Realloc),
        ("reallocarray", Allocator.ReallocArray),
        ("memalign", Allocator.Memalign),
        ("aligned_alloc", Allocator.Memalign),
        ("posix_memalign", Allocator.PosixMemalign),
        ("pvalloc", Allocator.Pvalloc),
        ("free", Allocator.Free),
        ("free_sized", Allocator.Free),
        ("free_aligned_sized", Allocator.Free),
        .. Operators("_Znwm", "_Znam").Select(name => (name, Allocator.Malloc)),
        .. Operators("_ZdlPv", "_ZdaPv", "_ZdlPvm", "_ZdaPvm").Select(name => (name, Allocator.Free)),
    ];

    // The mangled names of new and delete: plain, aligned, and either of those with nothrow.
    private static IEnumerable<string> Operators(params string[] stems) =>
        from stem in stems
        from tail in (string[])["", "RKSt9nothrow_t", "St11align_val_t", "St11align_val_tRKSt9nothrow_t"]
        select stem + tail;
}
