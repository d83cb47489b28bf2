using Bodkin.Linux;
using Bodkin.Profiles;

namespace Bodkin.Contexts;

/// <summary>
/// Objects nest: a stack may lie in a block, and a block in a static array or a mapping. The first layer that holds an
/// address has its object.
/// </summary>
internal enum Layer
{
    Stacks,
    Blocks,
    Images,
    Mappings,
}

/// <summary>
/// The program's data objects, by address. The shadow is filled a page at a time as it is asked about, so an object
/// costs nothing for its size.
/// </summary>
internal sealed class ObjectMap(ShadowMemory<uint>? shadow)
{
    private readonly Lock _lock = new();
    private readonly RangeTree[] _layers = [new(), new(), new(), new()];
    private readonly List<ProfileObject> _objects = [new(ProfileObjectKind.Unknown)];
    private readonly Dictionary<ProfileObject, uint> _handles = [];
    private readonly Dictionary<uint, uint> _heapHandles = [];

    public ShadowMemory<uint>? Shadow => shadow;

    public ProfileObject Describe(uint handle)
    {
        lock (_lock)
        {
            return _objects[(int)(handle - DataObjects.Unknown)];
        }
    }

    public uint HandleOf(ProfileObject described)
    {
        lock (_lock)
        {
            return _handles.TryGetValue(described, out uint handle) ? handle : _handles[described] = Add(described);
        }
    }

    public uint HeapHandleOf(uint context)
    {
        lock (_lock)
        {
            return _heapHandles.TryGetValue(context, out uint handle)
                ? handle
                : _heapHandles[context] = Add(new ProfileObject(ProfileObjectKind.Heap, Allocation: context));
        }
    }

    public uint Find(ulong address)
    {
        if (shadow?[address] is > 0 and uint known)
        {
            return known;
        }

        lock (_lock)
        {
            ObjectRange range = RangeAt(address);

            // Unmapped addresses may share their shadow cells with others, so the answer is not cached for them.
            if (shadow is { } cells && ProgramMemory.TryRead(address, out byte _))
            {
                ulong page = Page.Floor(address), start = Math.Max(range.Start, page);
                cells.Fill(start, Math.Min(range.End, page + Page.Size) - start, range.Handle);
            }

            return range.Handle;
        }
    }

    /// <summary>The addresses around one that have the same object.</summary>
    public ObjectRange RangeAt(ulong address)
    {
        lock (_lock)
        {
            (ulong start, ulong end) = (0, ulong.MaxValue);
            foreach (RangeTree layer in _layers)
            {
                ObjectRange range = layer.Find(address);
                (start, end) = (Math.Max(start, range.Start), Math.Min(end, range.End));
                if (range.Handle != 0)
                {
                    return new ObjectRange(start, end, range.Handle);
                }
            }

            return new ObjectRange(start, end, DataObjects.Unknown);
        }
    }

    /// <summary>The block that starts at an address; an empty range if there is none.</summary>
    public ObjectRange BlockAt(ulong address)
    {
        lock (_lock)
        {
            return _layers[(int)Layer.Blocks].Find(address) is { Handle: not 0 } block && block.Start == address
                ? block
                : default;
        }
    }

    /// <summary>Forgets a block, unless another has taken its place.</summary>
    public void Free(ObjectRange block)
    {
        lock (_lock)
        {
            if (BlockAt(block.Start) == block)
            {
                Set(Layer.Blocks, block.Start, block.End - block.Start, handle: 0);
            }
        }
    }

    public void Set(Layer layer, ulong start, ulong size, uint handle)
    {
        lock (_lock)
        {
            _layers[(int)layer].Set(new ObjectRange(start, start + size, handle));
            shadow?.Clear(start, size);
        }
    }

    public void Unmap(ulong start, ulong size)
    {
        lock (_lock)
        {
            foreach (RangeTree layer in _layers)
            {
                layer.Set(new ObjectRange(start, start + size, 0));
            }

            shadow?.Clear(start, size);
        }
    }

    private uint Add(ProfileObject described)
    {
        _objects.Add(described);
        return (uint)_objects.Count - 1 + DataObjects.Unknown;
    }
}
