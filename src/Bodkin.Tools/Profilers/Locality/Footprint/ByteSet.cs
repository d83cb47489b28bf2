using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>A set of addresses: a word of bits for each line of 64 bytes that has any.</summary>
internal sealed class ByteSet
{
    public const int LineSize = 64;

    private readonly Dictionary<ulong, ulong> _lines = [];

    public long Count { get; private set; }

    /// <summary>The bits for some bytes of a line.</summary>
    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ulong Bits(int first, int count) => ulong.MaxValue >> (LineSize - count) << first;

    /// <summary>Joins two sets in the larger, which keeps the joining of a whole tree from being quadratic.</summary>
    public static ByteSet Join(ByteSet a, ByteSet b) => a._lines.Count >= b._lines.Count ? a.Add(b) : b.Add(a);

    public void Add(ulong line, ulong bits)
    {
        ref ulong held = ref CollectionsMarshal.GetValueRefOrAddDefault(_lines, line, out _);
        Count += BitOperations.PopCount(bits & ~held);
        held |= bits;
    }

    public ByteSet Add(ByteSet other)
    {
        foreach (var (line, bits) in other._lines)
        {
            Add(line, bits);
        }

        return this;
    }
}
