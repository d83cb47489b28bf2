namespace Bodkin.Provenance;

/// <summary>Follows bytes back through the writes that they passed through. Each write is worked out once.</summary>
/// <param name="isSource">Whether tracing ends at a write.</param>
internal sealed class Tracer(Func<WriteEvent, bool> isSource)
{
    private readonly Dictionary<WriteEvent, Pieces> _traced = [];

    /// <summary>A tracer that goes back to the bytes which no recorded process wrote.</summary>
    public static Tracer ToFirstSources() => new(write => write == write.Node.Original);

    /// <summary>
    /// The sources of what a node holds at the end. Bytes that have always been at that path are left out.
    /// </summary>
    public Pieces Trace(Node node, RawPath path)
    {
        List<Piece> found = [];
        foreach (Extent<WriteEvent> extent in node.Content.Within(0, node.Size))
        {
            if (extent.Value != node.Original)
            {
                Prepare(extent.Value);
                _traced[extent.Value].Collect(extent.Start, extent.End, found);
            }
            else if (!node.IsStream && path != node.FirstPath)
            {
                Collect(extent, found);
            }
        }

        return Overlaps.Remove(new Pieces(found));
    }

    // Composes two steps: `run` leads from the output to an intermediate file, and `earlier` from a part of those bytes
    // to their source.
    private static Run Compose(Run run, Run earlier) => run.IsSequence
        ? earlier with { Offset = earlier.Offset - run.SourceOffset + run.Offset }
        : run with { SourceOffset = earlier.SourceOffset, Spread = earlier.SourceEnd - earlier.SourceOffset };

    // A chain of writes can be as long as the file, so this keeps a stack of its own.
    private void Prepare(WriteEvent wanted)
    {
        var pending = new Stack<(WriteEvent Write, bool IsReady)>([(wanted, false)]);
        while (pending.TryPop(out (WriteEvent Write, bool IsReady) next))
        {
            if (next.IsReady)
            {
                _traced[next.Write] = SourcesOf(next.Write);
            }
            else if (_traced.TryAdd(next.Write, Pieces.None))
            {
                // Until it is worked out, a write has no sources. That breaks any cycle in a damaged record.
                pending.Push((next.Write, true));
                foreach ((Run run, RangeMap<WriteEvent> source) in next.Write.Links)
                {
                    foreach (Extent<WriteEvent> extent in source.Within(run.SourceOffset, run.SourceEnd))
                    {
                        if (!isSource(extent.Value) && !_traced.ContainsKey(extent.Value))
                        {
                            pending.Push((extent.Value, false));
                        }
                    }
                }
            }
        }
    }

    private Pieces SourcesOf(WriteEvent write)
    {
        List<Piece> found = [];
        foreach ((Run run, RangeMap<WriteEvent> source) in write.Links)
        {
            int first = found.Count;
            foreach (Extent<WriteEvent> extent in source.Within(run.SourceOffset, run.SourceEnd))
            {
                Collect(extent, found);
            }

            for (int i = first; i < found.Count; i++)
            {
                found[i] = found[i] with { Run = Compose(run, found[i].Run) };
            }
        }

        return found.Count == 0 ? Pieces.None : new Pieces(found);
    }

    private void Collect(Extent<WriteEvent> extent, List<Piece> found)
    {
        if (isSource(extent.Value))
        {
            found.Add(new Piece(new Run(extent.Start, extent.End - extent.Start, extent.Start), extent.Value.Node));
        }
        else
        {
            _traced.GetValueOrDefault(extent.Value)?.Collect(extent.Start, extent.End, found);
        }
    }
}
