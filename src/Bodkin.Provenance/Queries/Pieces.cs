using System.Runtime.InteropServices;

namespace Bodkin.Provenance;

/// <summary>A run of output bytes, and the file or stream that they came from.</summary>
internal readonly record struct Piece(Run Run, Node Source);

/// <summary>
/// The sources of some output bytes: pieces that are joined as far as possible, in the order of their offsets.
/// </summary>
internal sealed class Pieces
{
    private readonly Piece[] _all;

    // An implicit interval tree, since pieces may overlap. The middle of each range of the array is the root of that
    // range, and this holds the largest end below each root.
    private readonly long[] _maxEnds;

    public Pieces(List<Piece> pieces)
    {
        _all = [.. pieces.Count > 1 ? Join(pieces) : pieces];
        _maxEnds = new long[_all.Length];
        Measure(0, _all.Length);
    }

    public static Pieces None { get; } = new([]);

    public IReadOnlyList<Piece> All => _all;

    /// <summary>Adds to a list the parts that lie within some offsets.</summary>
    public void Collect(long start, long end, List<Piece> found) => Collect(0, _all.Length, start, end, found);

    private static List<Piece> Join(List<Piece> pieces)
    {
        List<Piece> sequences = pieces.FindAll(piece => piece.Run.IsSequence);
        JoinOutputs(sequences, static run => (run.SourceOffset - run.Offset, 0));

        // A single byte that joined no sequence may still join a repetition.
        List<Piece> spreads = pieces.FindAll(piece => !piece.Run.IsSequence);
        spreads.AddRange(from piece in sequences where piece.Run.Length == 1 select WithSpread(piece, 1));
        sequences.RemoveAll(piece => piece.Run.Length == 1);
        JoinOutputs(spreads, static run => (run.SourceOffset, run.Spread));
        JoinAll(
            spreads,
            static run => (run.Offset, run.Length, run.SourceOffset),
            static (a, b) => b.SourceOffset > a.SourceEnd ? null
                : a with { Spread = Math.Max(a.SourceEnd, b.SourceEnd) - a.SourceOffset });

        sequences.AddRange(
            from piece in spreads select piece.Run is { Length: 1, Spread: 1 } ? WithSpread(piece, 0) : piece);
        sequences.Sort(static (a, b) => (a.Run.Offset, a.Source.Index, a.Run.SourceOffset, a.Run.Length)
            .CompareTo((b.Run.Offset, b.Source.Index, b.Run.SourceOffset, b.Run.Length)));
        return sequences;
    }

    private static Piece WithSpread(Piece piece, long spread) =>
        piece with { Run = piece.Run with { Spread = spread } };

    private static void JoinOutputs(List<Piece> pieces, Func<Run, (long, long)> group) => JoinAll(
        pieces,
        run => (group(run).Item1, group(run).Item2, run.Offset),
        static (a, b) => b.Offset > a.End ? null : a with { Length = Math.Max(a.End, b.End) - a.Offset });

    // Sorts by source and key, and joins neighbours whose keys differ only in the last part.
    private static void JoinAll(List<Piece> pieces, Func<Run, (long, long, long)> key, Func<Run, Run, Run?> join)
    {
        Span<Piece> all = CollectionsMarshal.AsSpan(pieces);
        var keys = new Key[all.Length];
        for (int i = 0; i < keys.Length; i++)
        {
            (long first, long second, long position) = key(all[i].Run);
            keys[i] = new Key(all[i].Source.Index, first, second, position);
        }

        keys.AsSpan().Sort(all);
        int count = 0;
        for (int i = 0; i < keys.Length; i++)
        {
            if (i > 0 && keys[i].IsInGroupOf(keys[i - 1]) && join(all[count - 1].Run, all[i].Run) is Run joined)
            {
                all[count - 1] = all[i] with { Run = joined };
            }
            else
            {
                all[count++] = all[i];
            }
        }

        pieces.RemoveRange(count, keys.Length - count);
    }

    private long Measure(int low, int high)
    {
        int middle = low + ((high - low) / 2);
        return low == high ? 0
            : _maxEnds[middle] =
                Math.Max(_all[middle].Run.End, Math.Max(Measure(low, middle), Measure(middle + 1, high)));
    }

    private void Collect(int low, int high, long start, long end, List<Piece> found)
    {
        int middle = low + ((high - low) / 2);
        if (low == high || _maxEnds[middle] <= start)
        {
            return;
        }

        Collect(low, middle, start, end, found);
        Piece piece = _all[middle];
        if (piece.Run.Offset < end)
        {
            if (piece.Run.End > start)
            {
                found.Add(piece with { Run = piece.Run.Within(start, end) });
            }

            Collect(middle + 1, high, start, end, found);
        }
    }

    private readonly record struct Key(int Source, long First, long Second, long Position) : IComparable<Key>
    {
        public bool IsInGroupOf(Key other) => Source == other.Source && First == other.First && Second == other.Second;

        public int CompareTo(Key other) =>
            Source != other.Source ? Source.CompareTo(other.Source)
            : First != other.First ? First.CompareTo(other.First)
            : Second != other.Second ? Second.CompareTo(other.Second)
            : Position.CompareTo(other.Position);
    }
}
