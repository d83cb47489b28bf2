using Bodkin.Machine;

namespace Bodkin.SystemCalls;

/// <summary>
/// Memory that a system call may read or write: all of it, unless <see cref="Unit"/> or <see cref="LengthAt"/> is set.
/// </summary>
internal readonly record struct CallBuffer(ulong Address, ulong Capacity)
{
    /// <summary>These stand for a result that is an error, in the order of how far the call got.</summary>
    public const long Failed = -2, Interrupted = -1;

    /// <summary>The buffer is not touched if the result is lower than this.</summary>
    public long LeastResult { get; init; }

    /// <summary>The buffer is not touched if the result is higher than this.</summary>
    public long? MostResult { get; init; }

    /// <summary>If not zero, the result counts units of this many bytes.</summary>
    public uint Unit { get; init; }

    /// <summary>If not zero, the address where the kernel stores how many bytes it had to transfer.</summary>
    public ulong LengthAt { get; init; }

    /// <summary>The bytes that go to earlier buffers first.</summary>
    public ulong Skipped { get; init; }

    public ulong LengthAfter(long result)
    {
        if (result < LeastResult || result > MostResult)
        {
            return 0;
        }

        ulong total = LengthAt != 0 ? (GuestMemory.TryRead(LengthAt, out uint stored) ? stored : 0)
            : Unit != 0 ? (ulong)result * Unit
            : Capacity;
        return Math.Min(Capacity, total - Math.Min(total, Skipped));
    }
}
