namespace Bodkin.Gpu.Layer;

/// <summary>
/// What the layer knows of the program's objects of one kind. It counts references as the runtime does, since a handle
/// may pass to a new object as soon as the last is released.
/// </summary>
/// <param name="adopt">Describes an object that is seen for the first time, and so has one reference.</param>
internal sealed class HandleTable<T>(Func<nint, T> adopt)
    where T : class, IDisposable
{
    private readonly Dictionary<nint, (T State, int References)> _entries = [];

    public T this[nint handle] => Count(handle, 0);

    public T? Find(nint handle)
    {
        lock (_entries)
        {
            return _entries.GetValueOrDefault(handle).State;
        }
    }

    public void Adopt(nint handle) => Count(handle, 0);

    public T Retain(nint handle) => Count(handle, 1);

    /// <summary>Must come before the runtime's release.</summary>
    public void Release(nint handle)
    {
        if (Find(handle) is not null)
        {
            Count(handle, -1);
        }
    }

    private T Count(nint handle, int change)
    {
        (T State, int References) entry;
        lock (_entries)
        {
            entry = _entries.TryGetValue(handle, out var known) ? known : (adopt(handle), 1);
            entry.References += change;
            _entries[handle] = entry;
            if (entry.References > 0)
            {
                return entry.State;
            }

            _entries.Remove(handle);
        }

        entry.State.Dispose();
        return entry.State;
    }
}
