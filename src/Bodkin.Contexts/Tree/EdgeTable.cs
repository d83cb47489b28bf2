using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Contexts;

/// <summary>A call or jump that has been made before, and the frame that it leads to.</summary>
internal unsafe struct Edge
{
    /// <summary>The key of an edge whose target has been unloaded.</summary>
    public const ulong Invalid = 1;

    /// <summary>In place of a call's slot: a jump from anywhere in the frame.</summary>
    public const uint Jump = Region.MostSlots;

    /// <summary>In place of a call's slot: the frame is that of the region whose id is the target.</summary>
    public const uint InRegion = Jump + 1;

    public const int TargetShift = 16;

    /// <summary>From <see cref="KeyOf"/>; 0 in a free entry.</summary>
    public ulong Key;

    public Position To;

    public long Count;

    /// <summary>The handle that this edge's count of calls is charged to; 0 if the edge is no call.</summary>
    public uint Callee;

    /// <summary>The target, but for its low <see cref="TargetShift"/> bits.</summary>
    public uint RoughTarget;

    /// <summary>
    /// Hashes a frame, a slot and a target into one word, which takes one addition if the last two are constants. The
    /// products scatter them over all 64 bits, so two edges have the same key with a chance of one in 2^64.
    /// </summary>
    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong KeyOf(Position from, uint slot, ulong target) =>
        (target * 0x9E37_79B9_7F4A_7C15) + (slot * 0xD6E8_FEB8_6659_FD93) + (ulong)from.Row;
}

/// <summary>
/// The memory of an <see cref="EdgeTable"/>: a hash table with linear probing. A probe never wraps around, since the
/// table has an overflow area that ends in a free entry.
/// </summary>
[Unmanaged]
internal readonly unsafe struct Edges(Edge* entries, int buckets)
{
    // In bytes, which saves translated code a shift.
    private readonly ulong _mask = (ulong)(buckets - 1) * (ulong)sizeof(Edge);

    public Edge* Entries => entries;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Edge* BucketOf(ulong key) => (Edge*)((key & _mask) + (ulong)entries);

    /// <summary>
    /// Looks an edge up. If it is found, counts it and moves the position along it; if not, returns true.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool Misses(ref Position position, uint slot, ulong target)
    {
        ulong key = Edge.KeyOf(position, slot, target);
        Edge* edge = BucketOf(key);
        for (; edge->Key != key; edge++)
        {
            if (edge->Key == 0)
            {
                return true;
            }
        }

        edge->Count++;
        position = edge->To;
        return false;
    }
}

/// <summary>
/// A thread's edges, which also count its calls. Only that thread adds to them, since translated code reads them with
/// no lock.
/// </summary>
internal sealed unsafe class EdgeTable
{
    private const int LeastBuckets = 64;

    private readonly Dictionary<uint, long> _invalidatedCalls = [];
    private int _buckets;
    private int _count;

    public EdgeTable() => Allocate(LeastBuckets);

    /// <summary>It changes when an edge is added.</summary>
    public Edges Memory { get; private set; }

    // The overflow area has room for all edges, of which there are at most half as many as buckets. Its unused pages
    // take no memory.
    private Span<Edge> Entries => new(Memory.Entries, _buckets + (_buckets / 2) + 1);

    public void Add(in Edge edge)
    {
        if (_count >= _buckets / 2)
        {
            Rebuild();
        }

        Insert(edge);
        _count++;
    }

    /// <summary>
    /// Invalidates the edges into a range of code that has been replaced, and perhaps some into code near it.
    /// </summary>
    public void Invalidate(ulong start, ulong end)
    {
        foreach (ref Edge edge in Entries)
        {
            if (edge.Key != 0 && edge.RoughTarget >= start >> Edge.TargetShift
                && edge.RoughTarget <= end >> Edge.TargetShift)
            {
                edge.Key = Edge.Invalid;
            }
        }
    }

    /// <summary>Visits the counts of calls, each with its callee's handle. One handle may come many times.</summary>
    public void ForEachCall(Action<uint, long> visit)
    {
        foreach (ref Edge edge in Entries)
        {
            if (edge.Callee != 0 && edge.Count != 0)
            {
                visit(edge.Callee, edge.Count);
            }
        }

        foreach ((uint callee, long count) in _invalidatedCalls)
        {
            visit(callee, count);
        }
    }

    public void ClearCounts()
    {
        _invalidatedCalls.Clear();
        foreach (ref Edge edge in Entries)
        {
            if (edge.Count != 0)
            {
                edge.Count = 0;
            }
        }
    }

    private void Insert(in Edge edge)
    {
        Edge* entry = Memory.BucketOf(edge.Key);
        while (entry->Key != 0)
        {
            entry++;
        }

        *entry = edge;
    }

    private void Rebuild()
    {
        Span<Edge> old = Entries;
        Edge* oldMemory = Memory.Entries;
        foreach (ref Edge edge in old)
        {
            if (edge.Key == Edge.Invalid)
            {
                if (edge.Callee != 0 && edge.Count != 0)
                {
                    _invalidatedCalls[edge.Callee] = _invalidatedCalls.GetValueOrDefault(edge.Callee) + edge.Count;
                }

                edge.Key = 0;
                _count--;
            }
        }

        Allocate(Math.Max(LeastBuckets, (int)BitOperations.RoundUpToPowerOf2((uint)_count * 3)));
        foreach (ref Edge edge in old)
        {
            if (edge.Key != 0)
            {
                Insert(edge);
            }
        }

        NativeMemory.Free(oldMemory);
    }

    private void Allocate(int buckets)
    {
        _buckets = buckets;
        Memory = new Edges((Edge*)NativeMemory.AllocZeroed((nuint)Entries.Length, (nuint)sizeof(Edge)), buckets);
    }
}
