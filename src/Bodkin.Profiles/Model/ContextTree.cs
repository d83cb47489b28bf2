using System.Runtime.InteropServices;

namespace Bodkin.Profiles;

/// <summary>
/// The calling contexts of a profile. A context is a <see cref="Location"/> under a path, and its parent is the call
/// that entered its function. Each has the handle that the run gave it; 0 stands for none.
/// </summary>
public sealed class ContextTree
{
    /// <summary>The index that stands for handle 0, and so for a root's parent.</summary>
    internal const int None = -1;

    internal const int MaxContexts = 1 << 29;

    private readonly List<uint> _handles = [];
    private readonly List<int> _parents = [];
    private readonly List<int> _locationNumbers = [];
    private readonly List<Location> _locations = [];
    private readonly IndexTable _byHandle = new();

    internal ContextTree()
    {
    }

    /// <summary>The handles in the order of their adding, in which a parent precedes its children.</summary>
    public IReadOnlyList<uint> Handles => _handles;

    /// <summary>The locations, by their numbers.</summary>
    public IReadOnlyList<Location> Locations => _locations;

    internal int Count => _handles.Count;

    /// <summary>Each context's parent, by index.</summary>
    internal ReadOnlySpan<int> Parents => CollectionsMarshal.AsSpan(_parents);

    /// <summary>The number of each context's location, by index.</summary>
    internal ReadOnlySpan<int> LocationNumbers => CollectionsMarshal.AsSpan(_locationNumbers);

    /// <summary>Adds a location, which any number of contexts can share, and returns its number.</summary>
    public int AddLocation(Location location)
    {
        _locations.Add(location);
        return _locations.Count - 1;
    }

    /// <summary>Adds a context. Handles need not be dense, nor in order.</summary>
    /// <param name="handle">Its handle.</param>
    /// <param name="parent">The handle of one that has been added, or 0 for a root.</param>
    /// <param name="location">A number from <see cref="AddLocation"/>.</param>
    /// <exception cref="ArgumentException">The handle is 0 or taken, or the parent or location is unknown.</exception>
    public void Add(uint handle, uint parent, int location)
    {
        if (handle == 0 || Contains(handle) || (uint)location >= _locations.Count)
        {
            throw new ArgumentException($"Handle {handle} is not free, or there is no location {location}.");
        }

        Append(handle, IndexOf(parent), location);
    }

    /// <summary>Whether a handle has been added.</summary>
    public bool Contains(uint handle) => Find(handle) != None;

    /// <summary>A context's parent, or 0 for a root.</summary>
    public uint ParentOf(uint handle) => HandleAt(_parents[IndexOfNonZero(handle)]);

    /// <summary>A context's location.</summary>
    public Location LocationOf(uint handle) => LocationAt(IndexOfNonZero(handle));

    /// <summary>A context, then its parent, and so on to a root.</summary>
    public IEnumerable<uint> PathOf(uint handle) => PathAt(IndexOf(handle)).Select(HandleAt);

    /// <summary>Whether two contexts are at one instruction, or on one known line, whatever their paths.</summary>
    public bool IsSameSourceLine(uint first, uint second)
    {
        (Location a, Location b) = (LocationOf(first), LocationOf(second));
        return (a.Line != 0 && a.Line == b.Line && a.File == b.File)
            || (a.Kind == b.Kind && a.Offset == b.Offset && a.Function.Module == b.Function.Module);
    }

    internal int Append(uint handle, int parent, int location)
    {
        _byHandle.Add(handle, Count);
        _handles.Add(handle);
        _parents.Add(parent);
        _locationNumbers.Add(location);
        return Count - 1;
    }

    internal int IndexOf(uint handle) => handle == 0 ? None : IndexOfNonZero(handle);

    internal int IndexOfNonZero(uint handle) => Find(handle) is not None and int index
        ? index
        : throw new ArgumentException($"The profile has no context {handle}.", nameof(handle));

    internal uint HandleAt(int index) => index == None ? 0 : _handles[index];

    internal Location LocationAt(int index) => _locations[_locationNumbers[index]];

    internal IEnumerable<int> PathAt(int index)
    {
        for (; index != None; index = _parents[index])
        {
            yield return index;
        }
    }

    private int Find(uint handle) => _byHandle.Find(handle);
}
