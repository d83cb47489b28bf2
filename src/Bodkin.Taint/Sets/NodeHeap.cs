using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Taint.Sets;

/// <summary>
/// Nodes in unmanaged chunks, so that translated code can fill one of its own without a lock. An index is valid until
/// <see cref="Free"/>.
/// </summary>
internal sealed unsafe class NodeHeap(Action<string> fail, Stack<nint>? spare = null)
{
    public const int ChunkSize = 1 << 16;

    // Memory that is used again costs no page faults, but more than this is better given back.
    private const int MaxSpareChunks = 64;

    private readonly nint[] _chunks = new nint[Tag.MaxNodes / ChunkSize];
    private readonly Stack<nint> _spare = spare ?? [];
    private int _chunkCount;
    private uint _next;
    private uint _end;

    public long Count => (long)_chunkCount * ChunkSize;

    public ref Node this[uint index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref ((Node*)_chunks[index / ChunkSize])[index % ChunkSize];
    }

    /// <summary>An empty heap to take this one's place.</summary>
    public NodeHeap Successor() => new(fail, _spare);

    /// <summary>Returns the index of its first node.</summary>
    public uint TakeChunk(out ulong* nodes)
    {
        if (Count == Tag.MaxNodes)
        {
            fail("the sets of marks that are in use take more than 8 GiB");
        }

        nodes = (ulong*)(_spare.TryPop(out nint chunk) ? chunk : (nint)NativeMemory.Alloc(ChunkSize, sizeof(ulong)));
        _chunks[_chunkCount++] = (nint)nodes;
        return (uint)(Count - ChunkSize);
    }

    /// <summary>Returns the index of the first of some consecutive nodes, no more than a chunk has.</summary>
    public uint Allocate(int count)
    {
        if (_next + count > _end)
        {
            _next = TakeChunk(out _);
            _end = _next + ChunkSize;
        }

        return (_next += (uint)count) - (uint)count;
    }

    public Span<Node> Slice(uint index, int count) => MemoryMarshal.CreateSpan(ref this[index], count);

    public void Free()
    {
        foreach (nint chunk in _chunks.AsSpan(0, _chunkCount))
        {
            if (_spare.Count < MaxSpareChunks)
            {
                _spare.Push(chunk);
            }
            else
            {
                NativeMemory.Free((void*)chunk);
            }
        }

        _chunkCount = 0;
    }
}
