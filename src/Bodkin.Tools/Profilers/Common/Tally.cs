using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Tools.Profilers;

/// <summary>
/// One thread's sums by pair of handles, of which the second is never 0. It is a hash table in native memory, so that
/// an inlined routine can add to a pair that it has.
/// </summary>
internal unsafe struct Tally
{
    private const int LeastCapacity = 256;

    /// <summary>What the sums are a part of, such as all bytes written.</summary>
    public long Whole;

    private Entry* _entries;

    // In bytes, which saves translated code a shift.
    private ulong _mask;
    private int _count;

    private readonly Span<Entry> Entries => new(_entries, _entries is null ? 0 : ((int)(_mask / Entry.Size) + 1));

    public static Tally Create(int capacity = LeastCapacity) => new()
    {
        _entries = (Entry*)NativeMemory.AllocZeroed((nuint)capacity, Entry.Size),
        _mask = (ulong)(capacity - 1) * Entry.Size,
    };

    /// <summary>Adds to a pair, unless it is new.</summary>
    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly bool TryAdd(uint first, uint second, long amount)
    {
        ulong pair = ((ulong)first << 32) | second;
        for (ulong offset = Hash(pair); ; offset += Entry.Size)
        {
            var entry = (Entry*)((byte*)_entries + (offset & _mask));
            if (entry->Pair == pair)
            {
                entry->Sum += amount;
                return true;
            }

            if (entry->Pair == 0)
            {
                return false;
            }
        }
    }

    public void Add(uint first, uint second, long amount)
    {
        if (TryAdd(first, second, amount))
        {
            return;
        }

        if (_count >= Entries.Length / 2)
        {
            Tally larger = Create(Entries.Length * 2);
            Absorb(ref larger);
        }

        ulong pair = ((ulong)first << 32) | second, offset = Hash(pair) & _mask;
        while (_entries[offset / Entry.Size].Pair != 0)
        {
            offset = (offset + Entry.Size) & _mask;
        }

        _entries[offset / Entry.Size] = new Entry { Pair = pair, Sum = amount };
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

    // The highest bits of a product depend on the most.
    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Hash(ulong pair) => (pair * 0x9E37_79B9_7F4A_7C15) >> 32;

    private struct Entry
    {
        public const uint Size = 2 * sizeof(ulong);

        public ulong Pair;
        public long Sum;
    }
}
