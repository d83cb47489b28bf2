using Bodkin.Linux;

namespace Bodkin.Contexts;

/// <summary>
/// A number for every handle that there can be. It is aligned to its size and never moves, and only the pages that are
/// written take memory.
/// </summary>
internal sealed unsafe class HandleArray
{
    private const ulong Size = (uint.MaxValue + 1UL) * sizeof(long);

    public HandleArray()
    {
        Result mapped = Kernel.MapAnywhere(2 * Size, Protection.ReadWrite, MapOptions.Lazy);
        Start = !mapped.Failed
            ? (long*)((mapped.Address + Size - 1) / Size * Size)
            : throw new InsufficientMemoryException(
                $"There is no room for the {Size >> 29} GiB of addresses that contexts need.");
    }

    public long* Start { get; }

    public void Clear() => Kernel.Advise(AddressRange.At((ulong)Start, Size), MemoryAdvice.DontNeed);
}
