using Bodkin.Profiles;

namespace Bodkin.Contexts;

/// <summary>How <see cref="DataObjects"/> finds the object at an address. Both give the same answers.</summary>
public enum DataBackEnd
{
    /// <summary>In constant time, for four bytes of shadow memory to each byte that is asked about.</summary>
    Shadow,

    /// <summary>In logarithmic time, from balanced trees of ranges, which take little memory.</summary>
    Tree,
}

/// <summary>
/// Gives the data object at an address a 32-bit handle: a thread's stack, a static variable, or all that one context
/// has allocated with <c>malloc</c> and its kin, <c>new</c> or <c>mmap</c>. Memory that is freed has no object. Its
/// members can be used from any thread.
/// </summary>
public sealed class DataObjects
{
    /// <summary>The handle for memory that no object holds.</summary>
    public const uint Unknown = 1;

    private readonly ObjectMap _map;

    /// <summary>Starts to follow the program's objects.</summary>
    /// <param name="contexts">Those of a tool that has not yet run.</param>
    /// <param name="backEnd">How objects are found.</param>
    public DataObjects(CallingContexts contexts, DataBackEnd backEnd = DataBackEnd.Shadow)
    {
        Tool tool = contexts.Tool;
        _map = new ObjectMap(backEnd == DataBackEnd.Shadow ? tool.ShadowMemory<uint>() : null);
        var allocators = new AllocatorWatch(contexts, _map);
        tool.Unnarrowed(() =>
        {
            allocators.Subscribe(tool);
            new MappingWatch(contexts, _map, allocators).Subscribe(tool);
        });
    }

    /// <summary>
    /// The shadow back end's memory, for inlined routines to read. A cell holds the handle of its byte's object, or 0
    /// until <see cref="HandleAt"/> has been asked.
    /// </summary>
    public ShadowMemory<uint>? Shadow => _map.Shadow;

    /// <summary>
    /// What a handle stands for. A heap object's <see cref="ProfileObject.Allocation"/> is a context.
    /// </summary>
    /// <exception cref="ArgumentOutOfRangeException">It is no handle.</exception>
    public ProfileObject this[uint handle] => _map.Describe(handle);

    /// <summary>The handle of the object that holds an address now. It is never 0.</summary>
    public uint HandleAt(ulong address) => _map.Find(address);
}
