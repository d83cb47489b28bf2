using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// A thread's write-back cache in front of its <see cref="ByteSet"/>s, one for each owner. It is in native memory, so
/// that an inlined routine can add to a line that it holds.
/// </summary>
internal readonly unsafe struct RecentLines
{
    private const int CapacityBits = 13;
    private const int Capacity = 1 << CapacityBits;

    private readonly Entry* _entries;

    private RecentLines(Entry* entries) => _entries = entries;

    public static RecentLines Create() => new((Entry*)NativeMemory.AllocZeroed(Capacity, (nuint)sizeof(Entry)));

    /// <summary>Adds at most a line's worth of bytes, if they are all in a line that it holds.</summary>
    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryAdd(uint owner, ulong address, int size)
    {
        Entry* entry = EntryFor(owner, address / ByteSet.LineSize);
        ulong first = address - entry->Address;
        if (first > (ulong)(ByteSet.LineSize - size) || entry->Owner != owner)
        {
            return false;
        }

        entry->Bits |= ByteSet.Bits((int)first, size);
        return true;
    }

    /// <summary>Adds any bytes. Each line that has to make room goes to its owner's set.</summary>
    public void Add(uint owner, ulong address, int length, Dictionary<uint, ByteSet> sets)
    {
        while (length > 0)
        {
            int first = (int)(address % ByteSet.LineSize), piece = Math.Min(length, ByteSet.LineSize - first);
            if (!TryAdd(owner, address, piece))
            {
                Entry* entry = EntryFor(owner, address / ByteSet.LineSize);
                WriteBack(*entry, sets);
                *entry = new() { Owner = owner, Address = address - (ulong)first, Bits = ByteSet.Bits(first, piece) };
            }

            (address, length) = (address + (ulong)piece, length - piece);
        }
    }

    /// <summary>Brings the sets up to date.</summary>
    public void WriteBack(Dictionary<uint, ByteSet> sets)
    {
        foreach (Entry entry in new Span<Entry>(_entries, _entries is null ? 0 : Capacity))
        {
            WriteBack(entry, sets);
        }
    }

    public void Free() => NativeMemory.Free(_entries);

    private static void WriteBack(Entry entry, Dictionary<uint, ByteSet> sets)
    {
        if (entry.Owner != 0)
        {
            (CollectionsMarshal.GetValueRefOrAddDefault(sets, entry.Owner, out _) ??= new ByteSet())
                .Add(entry.Address / ByteSet.LineSize, entry.Bits);
        }
    }

    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Entry* EntryFor(uint owner, ulong line) =>
        _entries + (((line + ((ulong)owner << 32)) * Hashing.GoldenRatio) >> (64 - CapacityBits));

    private struct Entry
    {
        public ulong Address;
        public ulong Bits;
        public uint Owner;
    }
}
