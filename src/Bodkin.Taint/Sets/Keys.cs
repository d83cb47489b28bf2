using System.Runtime.InteropServices;

namespace Bodkin.Taint.Sets;

/// <summary>
/// Gives each byte of the sources a permanent 64-bit <i>key</i>. A source is cut into <i>volumes</i> of 64 GiB, which
/// are numbered in the order of their first use. Within one, consecutive bytes have consecutive keys.
/// </summary>
internal sealed class Keys(Action<string> fail)
{
    private const int VolumeBits = 36;
    private const ulong Within = (1UL << VolumeBits) - 1;
    private const int MaxVolumes = 1 << (63 - VolumeBits);

    private readonly Dictionary<SourceByte, int> _volumes = [];
    private readonly List<SourceByte> _starts = [];

    public ulong Of(SourceByte position)
    {
        ulong within = (ulong)position.Offset & Within;
        SourceByte start = position.Plus(-(long)within);
        ref int volume = ref CollectionsMarshal.GetValueRefOrAddDefault(_volumes, start, out bool exists);
        if (!exists)
        {
            volume = _starts.Count;
            _starts.Add(start);
        }

        if (volume == MaxVolumes)
        {
            fail($"marks have come from more than {MaxVolumes} sources");
        }

        return ((ulong)volume << VolumeBits) | within;
    }

    public SourceByte SourceByteOf(ulong key) => _starts[(int)(key >> VolumeBits)].Plus((long)(key & Within));

    /// <summary>Adds the marks of the keys from one to another.</summary>
    public void AddRanges(ulong low, ulong high, List<MarkRange> ranges)
    {
        for (ulong last; low <= high; low = last + 1)
        {
            (last, (int source, long offset)) = (Math.Min(high, low | Within), SourceByteOf(low));
            ranges.Add(new MarkRange(source, offset, (long)(last - low + 1)));
        }
    }
}
