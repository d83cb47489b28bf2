namespace Bodkin.Profiles;

/// <summary>
/// Finds indexes by handle. Handles come in runs, so unlike a dictionary it keeps neighbours in one cache line.
/// </summary>
internal sealed class IndexTable
{
    private const uint Neighbours = 8;
    private const ulong GoldenRatio = 0x9E37_79B9_7F4A_7C15;

    // At most half are in use. Handle 0 marks the others.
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
        // An odd step longer than a run leaves the run that is in the way at once, and still reaches every entry.
        uint mask = (uint)_entries.Length - 1, place = (uint)((handle / Neighbours * GoldenRatio) >> 32) + handle;
        while (_entries[place & mask].Handle is uint held && held != handle && held != 0)
        {
            place += Neighbours + 1;
        }

        return ref _entries[place & mask];
    }
}
