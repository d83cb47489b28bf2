using System.Runtime.InteropServices;

namespace Bodkin.Contexts;

/// <summary>
/// A number for every handle that there can be. It is aligned to its size and never moves, and only the pages that are
/// written take memory.
/// </summary>
internal sealed unsafe partial class HandleArray
{
    private const ulong Size = (uint.MaxValue + 1UL) * sizeof(long);
    private const int ReadWrite = 0x3;
    private const int PrivateAnonymousUnreserved = 0x4022;
    private const int DontNeed = 4;
    private const nint MapFailed = -1;

    public HandleArray()
    {
        nint start = Map(0, 2 * Size, ReadWrite, PrivateAnonymousUnreserved, file: -1, offset: 0);
        Start = start != MapFailed
            ? (long*)(((ulong)start + Size - 1) / Size * Size)
            : throw new InsufficientMemoryException(
                $"There is no room for the {Size >> 29} GiB of addresses that contexts need.");
    }

    public long* Start { get; }

    public void Clear() => _ = Advise((nint)Start, Size, DontNeed);

    [LibraryImport("libc", EntryPoint = "mmap64")]
    private static partial nint Map(nint address, ulong size, int protection, int options, int file, long offset);

    [LibraryImport("libc", EntryPoint = "madvise")]
    private static partial int Advise(nint address, ulong size, int advice);
}
