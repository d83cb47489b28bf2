using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Tools;

/// <summary>
/// A word that a work-item wrote. Lane has its work-group's number in the high bits, and its index in that group in the
/// low ones.
/// </summary>
internal record struct LaneRecord(ulong Lane, ulong Word)
{
    public const int GroupShift = 20;

    public static Value<ulong> ThisLane => (Arg.GroupIndex << GroupShift) | Arg.LocalIndex;

    public static int CapacityOf(long bytes) => (int)(bytes / Marshal.SizeOf<LaneRecord>());
}

/// <summary>A trace, sorted into the words of each work-item.</summary>
internal sealed class LaneStreams
{
    private readonly Dictionary<ulong, int> _next = [];
    private readonly ulong[] _words;

    // A counting sort, which keeps the order of each work-item's words.
    public LaneStreams(ReadOnlySpan<LaneRecord> records)
    {
        _words = new ulong[records.Length];
        foreach (LaneRecord record in records)
        {
            CollectionsMarshal.GetValueRefOrAddDefault(_next, record.Lane, out _)++;
        }

        int end = 0;
        foreach (ulong lane in _next.Keys)
        {
            ref int position = ref CollectionsMarshal.GetValueRefOrNullRef(_next, lane);
            position = end += position;
        }

        for (int i = records.Length - 1; i >= 0; i--)
        {
            _words[--CollectionsMarshal.GetValueRefOrNullRef(_next, records[i].Lane)] = records[i].Word;
        }
    }

    public IEnumerable<ulong> Lanes => _next.Keys;

    public ulong Take(ulong lane) => _words[CollectionsMarshal.GetValueRefOrNullRef(_next, lane)++];
}
