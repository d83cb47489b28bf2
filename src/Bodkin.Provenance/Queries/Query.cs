namespace Bodkin.Provenance;

/// <summary>The answers of <c>bodkin prov origins</c> and <c>uses</c>, as tab-separated rows.</summary>
/// <param name="history">All the records.</param>
/// <param name="output">Gets the rows.</param>
/// <param name="isCompact">Whether bytes that each come from a whole range get just one row.</param>
internal sealed class Query(History history, TextWriter output, bool isCompact)
{
    /// <summary>Returns false if the records do not mention the path.</summary>
    public bool Origins(RawPath path)
    {
        Node[] nodes = history.At(path);
        var tracer = Tracer.ToFirstSources();
        foreach (Piece piece in nodes.SelectMany(node => tracer.Trace(node, path).All))
        {
            foreach (Run run in Rows(piece.Run))
            {
                Write(run.Offset, run, piece.Source.FirstPath, run.SourceOffset);
            }
        }

        return nodes.Length > 0;
    }

    /// <summary>Returns false if the records do not mention the path.</summary>
    public bool Uses(RawPath path)
    {
        // A file that existed before the run is followed from its first content; any other, from whatever was read of
        // it.
        HashSet<Node> nodes = [.. history.At(path), .. history.FirstAt(path)];
        List<(Run Run, RawPath Path)> uses = Uses(write => write == write.Node.Original && nodes.Contains(write.Node));
        if (uses.Count == 0)
        {
            uses = Uses(write => nodes.Contains(write.Node));
        }

        foreach ((Run whole, RawPath user) in uses.OrderBy(use => use.Run.SourceOffset))
        {
            foreach (Run run in Rows(whole))
            {
                Write(run.SourceOffset, run, user, run.Offset);
            }
        }

        return nodes.Count > 0;
    }

    private List<(Run Run, RawPath Path)> Uses(Func<WriteEvent, bool> isSource)
    {
        var tracer = new Tracer(isSource);
        return
        [
            .. from result in history.Results
               from piece in tracer.Trace(result.Node, result.Path).All
               select (piece.Run, result.Path),
        ];
    }

    private IEnumerable<Run> Rows(Run run)
    {
        long count = isCompact ? 1 : Math.Max(1, run.Spread);
        for (long i = 0; i < count; i++)
        {
            yield return count == 1 ? run : run with { SourceOffset = run.SourceOffset + i, Spread = 1 };
        }
    }

    private void Write(long offset, Run run, RawPath other, long otherOffset) => output.Write(run.Spread > 1
        ? $"{offset}\t{run.Length}\tMIX\t{other}\t{otherOffset}\t{run.Spread}\n"
        : $"{offset}\t{run.Length}\t{run.Kind}\t{other}\t{otherOffset}\n");
}
