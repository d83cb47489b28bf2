namespace Bodkin.Gpu.Tools;

/// <summary>
/// Guesses how many work-items take an edge at least once. That decides a counter's cost: adding to its register is
/// nearly free, but each work-item that used it makes an atomic addition at the end.
/// </summary>
internal sealed class EdgeWeights(Kernel kernel)
{
    private readonly Reconvergence _joins = new(kernel);

    /// <summary>
    /// A rank from 0 to 2. An edge straight to the reconvergence point, as for <c>if (i &gt;= n) return</c>, is taken
    /// least; an unconditional one most.
    /// </summary>
    public int Of(Edge edge)
    {
        Block? join = _joins.After(edge.From);
        bool isLoopExit = edge.From.Outgoing.Any(other => other.To.Index <= edge.From.Index && other != edge);
        bool skips = edge.From.Outgoing.Count > 1 && !isLoopExit
            && (edge.To == join || (join is null && edge.To.Returns));
        return skips ? 0 : edge.From.Outgoing.Count > 1 ? 1 : 2;
    }
}
