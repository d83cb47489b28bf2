using System.Numerics;

namespace Bodkin.Profiles;

/// <summary>Finds indexes by handle. Handles come in runs, so it is made of small pages of them.</summary>
internal sealed class IndexTable
{
    private const int PageSize = 16;

    private readonly Dictionary<uint, int> _pages = [];

    // Each entry is an index plus one, so that a new page is empty.
    private int[] _entries = [];

    /// <returns>The index, or <see cref="ContextTree.None"/>.</returns>
    public int Find(uint handle) => _pages.TryGetValue(handle / PageSize, out int page)
        ? _entries[page + (handle % PageSize)] - 1
        : ContextTree.None;

    public void Add(uint handle, int index)
    {
        if (!_pages.TryGetValue(handle / PageSize, out int page))
        {
            page = _pages.Count * PageSize;
            _pages[handle / PageSize] = page;
            if (page == _entries.Length)
            {
                Array.Resize(ref _entries, (int)BitOperations.RoundUpToPowerOf2((uint)page + PageSize));
            }
        }

        _entries[page + (handle % PageSize)] = index + 1;
    }
}
