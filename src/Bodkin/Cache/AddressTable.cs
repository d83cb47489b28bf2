using System.Runtime.InteropServices;
using Bodkin.Host;

namespace Bodkin.Cache;

/// <summary>
/// A table keyed by the lower half of an address. Each page has buckets of its own, in address order. So a trace's
/// targets share a few cache lines, nothing is ever hashed again, and the keys in a range can be found.
/// </summary>
internal sealed class AddressTable<T>(int capacity) : IDisposable
    where T : unmanaged
{
    private const uint PageSize = (uint)Page.Size;
    private const uint BytesPerBucket = 16;

    private readonly NativeList<Entry> _entries = new(capacity);

    // Entries are numbered from 1, so that new buckets are empty.
    private readonly Dictionary<uint, int[]> _pages = [];
    private (uint Number, int[] Buckets) _latestPage = (uint.MaxValue, []);

    public interface IVisitor
    {
        void Visit(uint key, ref T value);
    }

    public int Room => _entries.Room;

    /// <summary>A key's value, which is all zeros if it has none.</summary>
    public T Find(uint key) =>
        Search(BucketOf(key), key) is not 0 and int number ? _entries[number - 1].Value : default;

    public ref T FindOrAdd(uint key)
    {
        ref int bucket = ref BucketOf(key);
        int number = Search(bucket, key);
        if (number == 0)
        {
            number = bucket = _entries.Add(new Entry { Key = key, Next = bucket }) + 1;
        }

        return ref _entries[number - 1].Value;
    }

    /// <summary>Visits the keys in a range, and perhaps some next to it. The visitor must add none.</summary>
    public void ForEachAround<TVisitor>(uint first, uint last, TVisitor visitor)
        where TVisitor : struct, IVisitor
    {
        if ((last - first) / PageSize > _pages.Count)
        {
            foreach ((uint page, int[] buckets) in _pages)
            {
                Visit(page, buckets, first, last, visitor);
            }

            return;
        }

        for (uint page = first / PageSize; page <= last / PageSize; page++)
        {
            Visit(page, _pages.GetValueOrDefault(page), first, last, visitor);
        }
    }

    public void Dispose() => _entries.Dispose();

    private void Visit<TVisitor>(uint page, int[]? buckets, uint first, uint last, TVisitor visitor)
        where TVisitor : struct, IVisitor
    {
        (first, last) = (Math.Max(first, page * PageSize), Math.Min(last, (page * PageSize) + PageSize - 1));
        for (uint bucket = first / BytesPerBucket; buckets is not null && bucket <= last / BytesPerBucket; bucket++)
        {
            for (int number = buckets[bucket % buckets.Length]; number != 0; number = _entries[number - 1].Next)
            {
                visitor.Visit(_entries[number - 1].Key, ref _entries[number - 1].Value);
            }
        }
    }

    private int Search(int number, uint key)
    {
        while (number != 0 && _entries[number - 1].Key != key)
        {
            number = _entries[number - 1].Next;
        }

        return number;
    }

    private ref int BucketOf(uint key)
    {
        uint page = key / PageSize;
        if (page != _latestPage.Number)
        {
            ref int[]? buckets = ref CollectionsMarshal.GetValueRefOrAddDefault(_pages, page, out _);
            _latestPage = (page, buckets ??= new int[PageSize / BytesPerBucket]);
        }

        return ref _latestPage.Buckets[key % PageSize / BytesPerBucket];
    }

    private struct Entry
    {
        public uint Key;
        public int Next;
        public T Value;
    }
}
