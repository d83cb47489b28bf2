using System.Numerics;
using System.Runtime.InteropServices;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>A set of addresses: a word of bits for each line of 64 bytes that has any.</summary>
internal sealed class ByteSet
{
    private const int LineSize = 64;

    private readonly Dictionary<ulong, ulong> _lines = [];

    public long Count { get; private set; }

    /// <summary>Joins two sets in the larger, which keeps the joining of a whole tree from being quadratic.</summary>
    public static ByteSet Join(ByteSet a, ByteSet b) => a._lines.Count >= b._lines.Count ? a.Add(b) : b.Add(a);

    public void Add(ulong address, int length)
    {
        while (length > 0)
        {
            int first = (int)(address % LineSize), piece = Math.Min(length, LineSize - first);
            AddBits(address / LineSize, ulong.MaxValue >> (LineSize - piece) << first);
            (address, length) = (address + (ulong)piece, length - piece);
        }
    }

    public ByteSet Add(ByteSet other)
    {
        foreach (var (line, bits) in other._lines)
        {
            AddBits(line, bits);
        }

        return this;
    }

    private void AddBits(ulong line, ulong bits)
    {
        ref ulong held = ref CollectionsMarshal.GetValueRefOrAddDefault(_lines, line, out _);
        Count += BitOperations.PopCount(bits & ~held);
        held |= bits;
    }
}
