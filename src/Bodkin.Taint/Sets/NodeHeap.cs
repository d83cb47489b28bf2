using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Taint.Sets;

/// <summary>
/// Nodes in unmanaged chunks, so that a thread can fill one of its own without a lock. A tag is valid until
/// <see cref="Clear"/>.
/// </summary>
internal sealed unsafe class NodeHeap(Action<string> fail)
{
    public const int ChunkBits = 16;
    public const int ChunkSize = 1 << ChunkBits;

    private const uint MaxChunks = Tag.MaxCount / ChunkSize;

    private uint _used;

    /// <summary>
    /// Where each chunk is. A chunk is kept after a collection, so that using it again costs no page faults.
    /// </summary>
    public ulong** Chunks { get; } = (ulong**)NativeMemory.AllocZeroed(MaxChunks, (nuint)sizeof(nint));

    public long Count => (long)_used * ChunkSize;

    public ref Node this[uint tag]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref *(Node*)(Chunks[Tag.IndexOf(tag) / ChunkSize] + (tag % ChunkSize));
    }

    /// <summary>Returns the tag of its first node.</summary>
    public uint TakeChunk()
    {
        if (_used == MaxChunks)
        {
            fail("the unions of marks that have yet to be collected take more than 8 GiB");
        }

        if (Chunks[_used] is null)
        {
            Chunks[_used] = (ulong*)NativeMemory.Alloc(ChunkSize, sizeof(ulong));
        }

        return Tag.OfNode(_used++ * ChunkSize);
    }

    public void Clear() => _used = 0;
}
