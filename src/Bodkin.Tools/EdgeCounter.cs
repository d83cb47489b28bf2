using System.Runtime.InteropServices;

namespace Bodkin.Tools;

/// <summary><c>edgcnt</c>: counts each branch taken, call, return and system call, by source and target.</summary>
internal static class EdgeCounter
{
    private const ulong Kernel = ulong.MaxValue;

    public static void SetUp(Tool tool)
    {
        var direct = new Counters<Row>(tool);
        var indirect = new Dictionary<Edge, long>();
        TraceBuffer<Edge> buffer = tool.TraceBuffer<Edge>(Buffers.Capacity, full =>
        {
            lock (indirect)
            {
                foreach (Edge edge in full.Records)
                {
                    CollectionsMarshal.GetValueRefOrAddDefault(indirect, edge, out _)++;
                }
            }
        });
        tool.OnForkedChild(indirect.Clear);

        tool.OnInstruction(instruction =>
        {
            if (instruction.IsSystemCall)
            {
                direct.Count(instruction.Before, RowOf(instruction, Kernel, 's'));
            }
            else if (instruction.IsControlFlow && instruction.IsDirect)
            {
                char type = instruction.IsCall ? 'C' : 'B';
                direct.Count(instruction.TakenBranch, RowOf(instruction, instruction.DirectTarget, type));
            }
            else if (instruction.IsReturn || instruction.IsCall || instruction.IsBranch)
            {
                char type = instruction.IsReturn ? 'r' : instruction.IsCall ? 'c' : 'b';
                instruction.Before.Fill(
                    buffer, instruction.Address, instruction.BranchTarget, (byte)instruction.Size, (byte)type);
            }
        });

        tool.Summarize(text => WriteText(text, Totals()), json => json.Add("edges", Totals(), row => json
            .AddAddress("source", row.Edge.Source)
            .AddAddress("target", row.Edge.Target)
            .Add("type", $"{(char)row.Edge.Type}")
            .Add("count", row.Count)
            .AddAddress("next", row.Edge.Source + row.Edge.Size)));

        List<Row> Totals()
        {
            var rows = new List<Row>();
            direct.ForEach((row, count) => rows.Add(row with { Count = count }));
            foreach (var (edge, count) in indirect)
            {
                rows.Add(new Row(edge, count));
            }

            rows.Sort((a, b) => a.Edge.Source == b.Edge.Source
                ? a.Edge.Target.CompareTo(b.Edge.Target)
                : a.Edge.Source.CompareTo(b.Edge.Source));
            return rows;
        }
    }

    private static Row RowOf(Instruction source, ulong target, char type) =>
        new(new Edge(source.Address, target, (byte)source.Size, (byte)type));

    private static void WriteText(TextWriter output, List<Row> rows)
    {
        output.WriteLine($"EDGCOUNT        4.0         0\nEDGs {rows.Count}");
        output.WriteLine("# src          dst        type    count     next-ins\nDATA:START");
        foreach (var ((source, target, size, type), count) in rows)
        {
            output.WriteLine($"0x{source:x} 0x{target:x} {(char)type} {count,12} 0x{source + size:x}");
        }

        output.WriteLine("DATA:END\n## eof");
    }

    private readonly record struct Edge(ulong Source, ulong Target, byte Size, byte Type);

    private sealed record Row(Edge Edge, long Count = 0);
}
