using Bodkin.Host;

namespace Bodkin.Cache;

/// <summary>
/// A hash table keyed by the lower half of an address. Unlike a dictionary it never copies its values to grow, and
/// addresses in one page have neighbouring buckets, so a trace's targets share a few cache lines.
/// </summary>
internal sealed class AddressTable<T>(int capacity) : IDisposable
    where T : unmanaged
{
    private const uint PageMixer = 0x9E37_79B1;

    private readonly NativeList<Entry> _entries = new(capacity);

    // Entries are numbered from 1, so that a new array is empty.
    private int[] _buckets = new int[1 << 12];

    public int Count => _entries.Count;

    public int Room => _entries.Room;

    /// <summary>A value, by the order of its adding.</summary>
    public ref T this[int index] => ref _entries[index].Value;

    /// <summary>The index of a key's value, or -1.</summary>
    public int IndexOf(uint key)
    {
        int number = Bucket(key);
        while (number != 0 && _entries[number - 1].Key != key)
        {
            number = _entries[number - 1].Next;
        }

        return number - 1;
    }

    /// <summary>Adds a key that is not there, and returns its index.</summary>
    public int Add(uint key, T value)
    {
        if (Count == _buckets.Length)
        {
            _buckets = new int[4 * _buckets.Length];
            for (int i = 0; i < Count; i++)
            {
                Chain(i);
            }
        }

        int index = _entries.Add(new Entry { Key = key, Value = value });
        Chain(index);
        return index;
    }

    public void Dispose() => _entries.Dispose();

    private void Chain(int index)
    {
        ref int bucket = ref Bucket(_entries[index].Key);
        (_entries[index].Next, bucket) = (bucket, index + 1);
    }

    private ref int Bucket(uint key) =>
        ref _buckets[((key / (uint)Page.Size * PageMixer) + (key % Page.Size / 4)) & (uint)(_buckets.Length - 1)];

    private struct Entry
    {
        public uint Key;
        public int Next;
        public T Value;
    }
}
