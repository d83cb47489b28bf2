namespace Bodkin.Provenance;

/// <summary>
/// Cuts pieces so that an output byte which came from one source byte by two routes is listed with it once.
/// </summary>
internal static class Overlaps
{
    public static Pieces Remove(Pieces pieces)
    {
        IReadOnlyList<Piece> all = pieces.All;
        if (!all.Skip(1).Where((piece, before) => piece.Run.Offset < all[before].Run.End).Any())
        {
            return pieces;
        }

        // Overlapping sequences were joined by Pieces. That leaves the runs whose bytes each come from a whole range.
        List<Piece> kept = SeparateSpreads(all.Where(piece => !piece.Run.IsSequence));
        var spreads = new Pieces([.. kept]);
        List<Piece> near = [];
        foreach (Piece sequence in all.Where(piece => piece.Run.IsSequence))
        {
            near.Clear();
            spreads.Collect(sequence.Run.Offset, sequence.Run.End, near);
            kept.AddRange(Subtract(sequence, near));
        }

        return new Pieces(kept);
    }

    // The runs are in the order of their output offsets. So it is enough to track, for each source byte, the output
    // offset up to which it has been listed.
    private static List<Piece> SeparateSpreads(IEnumerable<Piece> spreads)
    {
        List<Piece> kept = [];
        foreach (IGrouping<Node, Run> source in spreads.GroupBy(piece => piece.Source, piece => piece.Run))
        {
            var reached = new RangeMap<long>();
            reached.Cover(new Extent<long>(0, RawRecord.MaxOffset, 0));
            foreach (Run run in source)
            {
                foreach (Extent<long> part in reached.Within(run.SourceOffset, run.SourceEnd))
                {
                    if (Math.Max(part.Value, run.Offset) is var start && start < run.End)
                    {
                        var added = new Run(start, run.End - start, part.Start, part.End - part.Start);
                        kept.Add(new Piece(added, source.Key));
                        reached.Cover(part with { Value = run.End });
                    }
                }
            }
        }

        return kept;
    }

    private static IEnumerable<Piece> Subtract(Piece sequence, List<Piece> spreads)
    {
        Run run = sequence.Run;
        long shift = run.Offset - run.SourceOffset;
        var left = new RangeMap<bool>();
        left.Cover(new Extent<bool>(run.Offset, run.End, true));
        foreach ((Run spread, _) in spreads.Where(spread => spread.Source == sequence.Source))
        {
            left.Clear(
                Math.Max(spread.Offset, spread.SourceOffset + shift), Math.Min(spread.End, spread.SourceEnd + shift));
        }

        return from part in left.Within(run.Offset, run.End)
               select sequence with { Run = run.Within(part.Start, part.End) };
    }
}
