using Bodkin.Formats;

namespace Bodkin.Gpu.Tools;

/// <summary><c>blockcount</c>: counts blocks and edges, once for each work-item that runs them.</summary>
internal sealed class BlockCount(Kernel kernel, FlowCounts counts) : IKernelSummary
{
    public static void SetUp(Report report) =>
        report.OnKernelBuild(kernel => new BlockCount(kernel, new FlowCounts(kernel, report.Tool.IsOffline)));

    public void WriteText(TextWriter output)
    {
        foreach (Block block in kernel.Blocks)
        {
            string lines = LinesOf(block) is [_, _, ..] several ? $" (lines {string.Join(' ', several)})" : "";
            output.WriteLine(
                $"  block {block.Index,-6} {counts[block],16}  {Describe.Location(block, block.SourceLine)}{lines}");
            foreach (Edge edge in block.Outgoing)
            {
                output.WriteLine($"     to {edge.To.Index,-6} {counts[edge],16}");
            }
        }
    }

    public void WriteJson(JsonWriter json) => json
        .Add("blocks", kernel.Blocks, block => json
            .Add(block, block.SourceLine).Add("instructions", block.Instructions.Count).Add("count", counts[block])
            .Add("lines", LinesOf(block).Select(line => (long)line)))
        .Add("edges", kernel.Edges, edge =>
            json.Add("from", edge.From.Index).Add("to", edge.To.Index).Add("count", counts[edge]));

    /// <summary>All the lines that it has code of, in the file of its first.</summary>
    private static int[] LinesOf(Block block) =>
    [
        .. block.Instructions.Select(instruction => instruction.SourceLine).OfType<SourceLine>()
            .Where(line => line.File == block.SourceLine?.File).Select(line => line.Line).Distinct().Order(),
    ];
}
