using System.Runtime.CompilerServices;

namespace Bodkin.Host;

/// <summary>
/// A list that grows in place, outside the collector's heap, up to a capacity that only takes address space.
/// Items never move, and none may be used after <see cref="Dispose"/>.
/// </summary>
internal sealed unsafe class NativeList<T>(int capacity) : IDisposable
    where T : unmanaged
{
    private readonly AddressRange _memory = EngineMemory.MapGrowing((ulong)capacity * (ulong)sizeof(T));

    public int Count { get; private set; }

    public int Room => capacity - Count;

    public Span<T> Items => new((void*)_memory.Start, Count);

    public ref T this[int index] => ref Items[index];

    /// <summary>Returns the new item's index.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Add(in T item)
    {
        new Span<T>((void*)_memory.Start, capacity)[Count] = item;
        return Count++;
    }

    public void Dispose() => Kernel.Unmap(_memory);
}
