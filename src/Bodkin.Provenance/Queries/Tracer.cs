namespace Bodkin.Provenance;

/// <summary>Follows bytes back through the writes that they passed through. Each write is worked out once.</summary>
/// <param name="isSource">Whether the search ends at a layer.</param>
internal sealed class Tracer(Func<Layer, bool> isSource)
{
    private readonly Dictionary<Layer, Pieces> _traced = [];

    /// <summary>One that goes back to the bytes which no recorded process wrote.</summary>
    public static Tracer ToFirstSources() => new(layer => layer == layer.Node.Original);

    /// <summary>
    /// The sources of what a node holds at the end. Bytes that have always been at that path are left out.
    /// </summary>
    public Pieces Trace(Node node, RawPath path)
    {
        List<Piece> found = [];
        foreach (Extent<Layer> extent in node.Content.Within(0, node.Size))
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

    // The bytes of `run` came from offsets that include those of `earlier`, which in turn came from its source.
    private static Run Chain(Run run, Run earlier) => run.IsSequence
        ? earlier with { Offset = earlier.Offset - run.SourceOffset + run.Offset }
        : run with { SourceOffset = earlier.SourceOffset, Spread = earlier.SourceEnd - earlier.SourceOffset };

    // A chain of writes can be as long as the file, so this keeps a stack of its own.
    private void Prepare(Layer wanted)
    {
        var pending = new Stack<(Layer Layer, bool IsReady)>([(wanted, false)]);
        while (pending.TryPop(out (Layer Layer, bool IsReady) next))
        {
            if (next.IsReady)
            {
                _traced[next.Layer] = Work(next.Layer);
            }
            else if (_traced.TryAdd(next.Layer, Pieces.None))
            {
                // Until it is worked out a layer has no sources, which ends any circle that a file may claim.
                pending.Push((next.Layer, true));
                foreach ((Run run, RangeMap<Layer> source) in next.Layer.Links)
                {
                    foreach (Extent<Layer> extent in source.Within(run.SourceOffset, run.SourceEnd))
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

    private Pieces Work(Layer layer)
    {
        List<Piece> found = [];
        foreach ((Run run, RangeMap<Layer> source) in layer.Links)
        {
            int first = found.Count;
            foreach (Extent<Layer> extent in source.Within(run.SourceOffset, run.SourceEnd))
            {
                Collect(extent, found);
            }

            for (int i = first; i < found.Count; i++)
            {
                found[i] = found[i] with { Run = Chain(run, found[i].Run) };
            }
        }

        return found.Count == 0 ? Pieces.None : new Pieces(found);
    }

    private void Collect(Extent<Layer> extent, List<Piece> found)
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
