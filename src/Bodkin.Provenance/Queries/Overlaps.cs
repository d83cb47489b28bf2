namespace Bodkin.Provenance;

/// <summary>Cuts pieces so that a byte which came from the same source byte by two ways has that origin once.</summary>
internal static class Overlaps
{
    public static Pieces Remove(Pieces pieces)
    {
        IReadOnlyList<Piece> all = pieces.All;
        if (!all.Skip(1).Where((piece, before) => piece.Run.Offset < all[before].Run.End).Any())
        {
            return pieces;
        }

        // Two sequences that overlap have been joined already.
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

    // In the order of their offsets, each needs to know only how far its source's bytes are accounted for.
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
