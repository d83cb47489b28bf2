using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Tools.Profilers;

/// <summary>
/// One thread's sums by pair of handles, of which the second is never 0. It is a hash table in native memory, so that
/// an inlined routine can add to a pair that it has.
/// </summary>
internal unsafe struct Tally
{
    private const int LeastBuckets = 256;

    /// <summary>The total that the sums are a share of, such as all bytes written.</summary>
    public long Whole;

    private Entry* _entries;

    // In bytes, which saves translated code a shift.
    private ulong _mask;
    private int _count;

    private readonly int Buckets => (int)(_mask / Entry.Size) + 1;

    private readonly Span<Entry> Entries => new(_entries, _entries is null ? 0 : LengthFor(Buckets));

    public static Tally Create(int buckets = LeastBuckets) => new()
    {
        _entries = (Entry*)NativeMemory.AllocZeroed((nuint)LengthFor(buckets), Entry.Size),
        _mask = (ulong)(buckets - 1) * Entry.Size,
    };

    /// <summary>Adds to a pair, unless it is new.</summary>
    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool TryAdd(uint first, uint second, long amount)
    {
        ulong pair = ((ulong)first << 32) | second;
        Entry* entry = BucketOf(pair);
        for (; entry->Pair != pair; entry++)
        {
            if (entry->Pair == 0)
            {
                return false;
            }
        }

        entry->Sum += amount;
        return true;
    }

    public void Add(uint first, uint second, long amount)
    {
        if (TryAdd(first, second, amount))
        {
            return;
        }

        if (_count >= Buckets / 2)
        {
            Tally larger = Create(Buckets * 2);
            Absorb(ref larger);
        }

        ulong pair = ((ulong)first << 32) | second;
        Entry* free = BucketOf(pair);
        while (free->Pair != 0)
        {
            free++;
        }

        *free = new Entry { Pair = pair, Sum = amount };
        _count++;
    }

    /// <summary>Takes over the sums of another, which is freed.</summary>
    public void Absorb(ref Tally other)
    {
        if (other._mask > _mask)
        {
            (this, other) = (other, this);
        }

        Whole += other.Whole;
        foreach (Entry entry in other.Entries)
        {
            if (entry.Pair != 0)
            {
                Add((uint)(entry.Pair >> 32), (uint)entry.Pair, entry.Sum);
            }
        }

        other.Free();
    }

    public readonly void ForEach(Action<uint, uint, long> visit)
    {
        foreach (Entry entry in Entries)
        {
            if (entry.Pair != 0)
            {
                visit((uint)(entry.Pair >> 32), (uint)entry.Pair, entry.Sum);
            }
        }
    }

    public void Free()
    {
        NativeMemory.Free(_entries);
        this = default;
    }

    // A probe never wraps around: there is room for all pairs to overflow, and then a free entry.
    private static int LengthFor(int buckets) => buckets + (buckets / 2) + 1;

    // The high bits of the product are used, since they depend on the most bits of the pair.
    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private readonly Entry* BucketOf(ulong pair) =>
        (Entry*)((((pair * Hashing.GoldenRatio) >> 32) & _mask) + (ulong)_entries);

    private struct Entry
    {
        public const uint Size = 2 * sizeof(ulong);

        public ulong Pair;
        public long Sum;
    }
}
