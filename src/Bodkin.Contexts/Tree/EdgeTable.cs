using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Contexts;

/// <summary>A frame as translated code knows it, in one word.</summary>
[Unmanaged]
internal readonly struct Position(uint first, int region)
{
    private readonly ulong _word = first | ((ulong)region << 32);

    /// <summary>The frame's first handle; 0 for no frame.</summary>
    public uint First => (uint)_word;

    /// <summary>The <see cref="Contexts.Region.Id"/> of the code that runs in it.</summary>
    public int Region => (int)(_word >> 32);
}

/// <summary>A call or jump that has been made before, and the frame that it leads to.</summary>
internal struct Edge
{
    /// <summary>The <see cref="From"/> of an edge to code that is gone.</summary>
    public const uint Retired = uint.MaxValue;

    /// <summary>A call's target, or the complement of a jump's.</summary>
    public ulong Target;

    /// <summary>A call's handle, or the first handle of the frame that jumps; 0 in a free entry.</summary>
    public uint From;

    /// <summary>The handle at which it counts as a call; 0 if it is none.</summary>
    public uint Arrival;

    public Position To;

    public long Count;
}

/// <summary>The memory of an <see cref="EdgeTable"/>: a hash table with linear probing, which is never full.</summary>
[Unmanaged]
internal readonly unsafe struct Edges(Edge* entries, int capacity)
{
    public const ulong HashMultiplier = 0x9E37_79B9_7F4A_7C15;

    // In bytes, which saves translated code a shift.
    private readonly ulong _mask = (ulong)(capacity - 1) * (ulong)sizeof(Edge);

    public Edge* Entries => entries;

    /// <summary>The edge, or the free entry where it belongs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Edge* Find(uint from, ulong target)
    {
        for (ulong offset = Hash(from, target); ; offset += (ulong)sizeof(Edge))
        {
            var edge = (Edge*)((byte*)entries + (offset & _mask));
            if ((edge->From == from && edge->Target == target) || edge->From == 0)
            {
                return edge;
            }
        }
    }

    /// <summary>Counts the edge and takes it, if it is known.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool TryFollow(uint from, ulong target, ref Position position)
    {
        for (ulong offset = Hash(from, target); ; offset += (ulong)sizeof(Edge))
        {
            var edge = (Edge*)((byte*)entries + (offset & _mask));
            if (edge->From == from && edge->Target == target)
            {
                edge->Count++;
                position = edge->To;
                return true;
            }

            if (edge->From == 0)
            {
                return false;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Hash(uint from, ulong target) => (((target << 20) + from) * HashMultiplier) >> 27;
}

/// <summary>
/// A thread's edges, which also count its calls. Only that thread adds to them, since translated code reads them with
/// no lock.
/// </summary>
internal sealed unsafe class EdgeTable
{
    private const int LeastCapacity = 64;

    private readonly Dictionary<uint, long> _retiredCalls = [];
    private int _capacity;
    private int _count;

    public EdgeTable() => Allocate(LeastCapacity);

    /// <summary>It changes when an edge is added.</summary>
    public Edges Memory { get; private set; }

    private Span<Edge> Entries => new(Memory.Entries, _capacity);

    public void Add(in Edge edge)
    {
        if (_count >= _capacity / 2)
        {
            Rebuild();
        }

        *Memory.Find(edge.From, edge.Target) = edge;
        _count++;
    }

    /// <summary>Forgets the ways into some code, which other code has replaced.</summary>
    public void Retire(ulong start, ulong end)
    {
        foreach (ref Edge edge in Entries)
        {
            if (edge.From != 0 && (edge.Target - start < end - start || ~edge.Target - start < end - start))
            {
                edge.From = Edge.Retired;
            }
        }
    }

    /// <summary>Visits counts of calls, by the handle where they arrived. One handle may come many times.</summary>
    public void ForEachCall(Action<uint, long> visit)
    {
        foreach (ref Edge edge in Entries)
        {
            if (edge.Arrival != 0 && edge.Count != 0)
            {
                visit(edge.Arrival, edge.Count);
            }
        }

        foreach ((uint arrival, long count) in _retiredCalls)
        {
            visit(arrival, count);
        }
    }

    public void ClearCounts()
    {
        _retiredCalls.Clear();
        foreach (ref Edge edge in Entries)
        {
            edge.Count = 0;
        }
    }

    private void Rebuild()
    {
        Span<Edge> old = Entries;
        Edge* oldMemory = Memory.Entries;
        foreach (ref Edge edge in old)
        {
            if (edge.From == Edge.Retired)
            {
                if (edge.Arrival != 0)
                {
                    _retiredCalls[edge.Arrival] = _retiredCalls.GetValueOrDefault(edge.Arrival) + edge.Count;
                }

                edge.From = 0;
                _count--;
            }
        }

        Allocate(Math.Max(LeastCapacity, (int)BitOperations.RoundUpToPowerOf2((uint)_count * 3)));
        foreach (ref Edge edge in old)
        {
            if (edge.From != 0)
            {
                *Memory.Find(edge.From, edge.Target) = edge;
            }
        }

        NativeMemory.Free(oldMemory);
    }

    private void Allocate(int capacity) => (Memory, _capacity) =
        (new Edges((Edge*)NativeMemory.AllocZeroed((nuint)capacity, (nuint)sizeof(Edge)), capacity), capacity);
}
