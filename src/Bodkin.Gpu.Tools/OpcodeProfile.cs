using Bodkin.Formats;

namespace Bodkin.Gpu.Tools;

/// <summary><c>opcodeprof</c>: counts instructions by opcode, once for each work-item that executes them.</summary>
internal sealed class OpcodeProfile(Kernel kernel, FlowCounts counts) : IKernelSummary
{
    private KeyValuePair<string, ulong>[] Rows => field ??=
    [
        .. kernel.Instructions
            .AggregateBy(
                instruction => instruction.Mnemonic, 0UL, (sum, instruction) => sum + counts[instruction.Block])
            .Where(row => row.Value > 0)
            .OrderByDescending(row => row.Value).ThenBy(row => row.Key, StringComparer.Ordinal),
    ];

    private ulong Total => Rows.Aggregate(0UL, (sum, row) => sum + row.Value);

    public static void SetUp(Report report) =>
        report.OnKernelBuild(kernel => new OpcodeProfile(kernel, new FlowCounts(kernel, report.Tool.IsOffline)));

    public void WriteText(TextWriter output)
    {
        foreach ((string opcode, ulong count) in Rows.Prepend(new("*total", Total)))
        {
            output.WriteLine($"  {opcode,-28} {count,16} {100.0 * count / Math.Max(Total, 1),6:F1}%");
        }
    }

    public void WriteJson(JsonWriter json) => json
        .Add("instructions", Total)
        .AddObject("opcodes", () => Array.ForEach(Rows, row => json.Add(row.Key, row.Value)));
}
