namespace Bodkin.Profiles;

/// <summary>The tree of calls for Graphviz, with a dashed arrow for each of the largest pairs.</summary>
internal static class DotReport
{
    private const int DefaultNodes = 200;
    private const int PairsDrawn = 10;
    private const int LongestLabel = 200;

    public static void Write(Report report, TextWriter output)
    {
        CostTree calls = report.CallTree(report.Depth(byDefault: 0), showsMarkers: true);
        (long[] own, long[] inclusive) = (calls.Own[0], calls.Inclusive[0]);
        Metric? metric = report.Metrics.FirstOrDefault();

        // Without a metric to rank by, the whole tree is drawn.
        HashSet<int> drawn = [.. calls.Largest(inclusive).Skip(1).Take(report.Top(metric is null ? 0 : DefaultNodes))];
        string extent = drawn.Count < calls.Count - 1 ? $"the largest {drawn.Count} of {calls.Count - 1} paths" : "";
        output.WriteLine("digraph contexts {");
        output.WriteLine($"  label={Label($"{report.Profile.Tool}: {report.Command}", extent)}; labelloc=t;");
        output.WriteLine("  node [shape=box, style=\"rounded,filled\", fontname=\"sans-serif\"];");
        foreach (int node in drawn)
        {
            double share = Report.Percent(inclusive[node], inclusive[CostTree.Root]);
            string costs = metric is null ? "" : $"{inclusive[node]} {metric.Name} ({share:F1}%), {own[node]} here";
            string label = Label(report.FunctionOf(calls.KeyOf(node)).Name, costs);
            output.WriteLine($"  n{node} [label={label}, fillcolor=\"0.08 {Math.Clamp(share, 0, 100) / 160:F2} 1\"];");
            output.Write(calls.ParentOf(node) == CostTree.Root ? "" : $"  n{calls.ParentOf(node)} -> n{node};\n");
        }

        foreach (Findings findings in report.Profile.Findings)
        {
            var pairs = findings.Rows
                .GroupBy(row => (From: NodeOf(row.Key.First), To: NodeOf(row.Key.Second)))
                .Where(same => drawn.Contains(same.Key.From) && drawn.Contains(same.Key.To))
                .Select(same => (same.Key, Sum: same.AddUp(row => findings.AmountsAt(row.Value)[0])));
            foreach (var ((from, to), sum) in pairs.OrderByDescending(pair => pair.Sum).Take(PairsDrawn))
            {
                string label = Label($"{sum} {findings.Columns[0]}");
                output.WriteLine($"  n{from} -> n{to} [label={label}, style=dashed, color=red, constraint=false];");
            }
        }

        output.WriteLine('}');

        int NodeOf(uint handle) => calls.NodeOf(report.Contexts.IndexOf(handle));
    }

    // In a quoted label Graphviz acts on backslashes and on HTML's entities.
    private static string Label(params string[] lines)
    {
        IEnumerable<string> escaped = lines.Where(line => line != "").Select(line => line.Shortened(LongestLabel)
            .Escaped().Replace(@"\", @"\\").Replace("\"", "\\\"").Replace("&", "&amp;"));
        return $"\"{string.Join(@"\n", escaped)}\"";
    }
}
