namespace Bodkin.Profiles;

/// <summary>Makes metrics from findings and findings from metrics, and joins findings by source line.</summary>
internal static class Attribution
{
    /// <summary>A metric for each column of a profile's findings, charged to the context that is to blame.</summary>
    public static Metric[] MetricsOf(Profile profile)
    {
        OrderedDictionary<string, Metric> metrics = [];
        foreach (Findings findings in profile.Findings.Where(findings => !findings.HasOverlaps))
        {
            foreach (var (column, name) in findings.Columns.Index())
            {
                string unit = name.Contains("bytes", StringComparison.Ordinal) ? "bytes" : "count";
                metrics.TryAdd(name, new Metric(profile.Contexts, name, unit));
                Metric metric = metrics[name];
                foreach (var ((first, second, _), start) in findings.Rows)
                {
                    if ((second == 0 || (findings.BlamesFirst && first != 0) ? first : second) is not 0 and uint blamed)
                    {
                        metric.Add(blamed, findings.AmountsAt(start)[column]);
                    }
                }
            }
        }

        return [.. metrics.Values];
    }

    /// <summary>The contexts where a metric is largest.</summary>
    public static Findings HottestOf(ContextTree contexts, Metric metric)
    {
        var hottest = new Findings("Hottest lines", metric.Name) { SecondRole = "Path" };
        Enumerable.Range(0, contexts.Count).Where(i => metric.At(i) != 0)
            .ForEach(i => hottest.Add(new Subject(0, contexts.HandleAt(i)), metric.At(i)));
        return hottest;
    }

    /// <summary>
    /// Joins the findings whose paths have the same source lines, as those of an unrolled loop do. The largest of each
    /// group stands for it.
    /// </summary>
    public static Findings ByLine(ContextTree contexts, Findings findings)
    {
        if (findings.HasOverlaps)
        {
            return findings;
        }

        OrderedDictionary<(ProfileFunction, string), int> keys = [];
        var lines = new CostTree(contexts, [], KeyOf, int.MaxValue);
        Dictionary<Subject, Subject> largest = [];
        Findings joined = findings.EmptyCopy();
        foreach (var (subject, start) in findings.Rows.OrderByDescending(row => findings.AmountsAt(row.Value)[0]))
        {
            ProfileObject? data = subject.Data is { } own ? own with { Allocation = LineOf(own.Allocation) } : null;
            var group = new Subject(LineOf(subject.First), LineOf(subject.Second), data);
            joined.Add(largest.TryAdd(group, subject) ? subject : largest[group], findings.AmountsAt(start));
        }

        return joined;

        uint LineOf(uint handle) => (uint)lines.NodeOf(contexts.IndexOf(handle));

        int KeyOf(int number)
        {
            Location location = contexts.Locations[number];
            string where = location.Line == 0 ? $"{location.Offset}" : string.Join(' ', location.Frames());
            return keys.Number((location.Function, where));
        }
    }
}
