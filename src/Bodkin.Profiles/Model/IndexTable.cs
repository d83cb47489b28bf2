namespace Bodkin.Profiles;

/// <summary>
/// A hash table from handles to indexes. Handles are mostly consecutive, so unlike a dictionary it keeps neighbouring
/// ones in one cache line.
/// </summary>
internal sealed class IndexTable
{
    private const uint Neighbours = 8;
    private const ulong GoldenRatio = 0x9E37_79B9_7F4A_7C15;

    // At most half of the entries are in use. A free one has the handle 0.
    private (uint Handle, int Index)[] _entries = new (uint, int)[2 * Neighbours];
    private int _count;

    /// <returns>The index, or <see cref="ContextTree.None"/>.</returns>
    public int Find(uint handle) => EntryFor(handle) is (not 0, int index) ? index : ContextTree.None;

    public void Add(uint handle, int index)
    {
        if (++_count > _entries.Length / 2)
        {
            (var old, _entries) = (_entries, new (uint, int)[2 * _entries.Length]);
            old.Where(entry => entry.Handle != 0).ForEach(entry => EntryFor(entry.Handle) = entry);
        }

        EntryFor(handle) = (handle, index);
    }

    private ref (uint Handle, int Index) EntryFor(uint handle)
    {
        // Consecutive handles fill consecutive entries, so probing steps over a whole group of them. The step is odd,
        // and so reaches every entry.
        uint mask = (uint)_entries.Length - 1, slot = (uint)((handle / Neighbours * GoldenRatio) >> 32) + handle;
        while (_entries[slot & mask].Handle is uint held && held != handle && held != 0)
        {
            slot += Neighbours + 1;
        }

        return ref _entries[slot & mask];
    }
}
