namespace Bodkin.Gpu.Tools;

/// <summary>
/// Guesses how many work-items take an edge at all. That is what a counter costs: adding to it is nearly free, and
/// handing it in is not.
/// </summary>
internal sealed class Heat(Kernel kernel)
{
    private readonly Reconvergence _joins = new(kernel);

    /// <summary>
    /// A branch straight to where its ways meet again skips the work, as a guard does, and is taken least.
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
