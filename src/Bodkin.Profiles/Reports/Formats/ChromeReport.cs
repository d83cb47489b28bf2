using Bodkin.Formats;

namespace Bodkin.Profiles;

/// <summary>
/// Chrome's trace events. A profile has no times, so each path is one slice, and a unit of the metric is a microsecond.
/// </summary>
internal static class ChromeReport
{
    public static void Write(Report report, TextWriter output)
    {
        CostTree calls = report.CallTree(report.Depth(byDefault: 0));
        long[] lengths = calls.Inclusive[0];
        long[] starts = new long[calls.Count];
        long[] free = new long[calls.Count];
        foreach (int node in calls.Nodes)
        {
            starts[node] = free[node] = free[calls.ParentOf(node)];
            free[calls.ParentOf(node)] += lengths[node];
        }

        // The sort is stable, so a parent stays before a child that starts with it.
        IEnumerable<int> slices = calls.Nodes.Where(node => lengths[node] > 0).OrderBy(node => starts[node]);
        Metric[] metrics = report.MetricsOrPlaceholder;
        JsonWriter.Write(output, json => json.Add("traceEvents", slices.Prepend(CostTree.Root), node =>
        {
            json.Add("pid", 1).Add("tid", 1);
            if (node == CostTree.Root)
            {
                string title = $"{report.Command} (a microsecond stands for one of the {metrics[0].Name})";
                json.Add("ph", "M").Add("name", "process_name").AddObject("args", () => json.Add("name", title));
                return;
            }

            ProfileFunction function = report.FunctionOf(calls.KeyOf(node));
            json.Add("ph", "X").Add("name", function.Name).Add("cat", function.Module.Name)
                .Add("ts", starts[node]).Add("dur", lengths[node])
                .AddObject("args", () => metrics.Zip(calls.Own).ForEach(
                    own => json.Add(own.First.Name, own.Second[node])));
        }));
    }
}
