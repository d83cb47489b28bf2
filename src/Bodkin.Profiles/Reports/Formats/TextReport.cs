using Bodkin.Formats;

namespace Bodkin.Profiles;

/// <summary>The totals, the histograms, and the findings; or, without any, the functions and their paths.</summary>
internal sealed class TextReport(Report report, TextWriter output)
{
    private const int DefaultTop = 1000;
    private const int DefaultDepth = 32;

    private readonly PathText _paths = new(report.Contexts, output);

    private Profile Profile => report.Profile;

    public void Write()
    {
        output.WriteLine($"# {Profile.Tool}: {report.Command}".Escaped());
        if (Profile.Processes.Count > 1)
        {
            output.WriteLine($"# The sum of {Profile.Processes.Count} processes.");
        }

        Profile.Notes.ForEach(note => output.WriteLine($"# {note.Escaped()}"));
        Profile.Totals.ForEach(WriteTotal);
        Profile.Histograms.ForEach(WriteHistogram);
        Profile.Findings.ForEach(findings => WriteFindings(Attribution.ByLine(report.Contexts, findings)));
        if (Profile.Findings.Count == 0 && Profile.Metrics.Count > 0)
        {
            CostTree calls = report.CallTree();
            WriteFunctions(calls);
            WritePaths(calls);
        }

        output.WriteLine("#eof");
    }

    private void WriteTotal(Total total)
    {
        double? share = report.ShareOf(total);
        output.WriteLine(total.Line != "" ? Wording.Fill(total.Line, [total.Value], share ?? 0)
            : $"{total.Name}: {total.Value}{(share is null ? "" : $" ({share:F2}% of {total.Whole})")}".Escaped());
    }

    private void WriteHistogram(Histogram histogram)
    {
        output.WriteLine($"\n## {histogram.Title.Escaped()}");
        long all = histogram.Bins.AddUp(count => count);
        foreach (var (bin, count) in Wording.UsedBins(histogram))
        {
            string row = $"{bin,2} {Wording.Scientific(count)} ({Report.Percent(count, all):F2}%)";
            output.WriteLine($"{row,-27} {count} at {Wording.Range(histogram, bin)}");
        }
    }

    private void WriteFindings(Findings findings)
    {
        Finding[] shown = [.. findings.Ranked().Take(report.Top(DefaultTop))];
        WriteTitle(findings.Title, shown.Length, findings.Count);
        SourceExcerpts sources = report.SourcesOf(shown
            .SelectMany(finding => finding.Subject.Handles)
            .SelectMany(handle => report.Contexts.PathOf(handle).Take(report.Depth(DefaultDepth)))
            .Select(report.Contexts.LocationOf));
        (long whole, bool hasPairs) = (findings.Whole, findings.HasPairs);
        foreach (var ((first, second, data), amounts) in shown)
        {
            double share = Report.Percent(amounts[0], whole);
            output.WriteLine();
            output.WriteLine(findings.Heading != "" ? Wording.Fill(findings.Heading, amounts, share)
                : $"{string.Join(", ", amounts.Zip(findings.Columns, (n, what) => $"{n} {what}"))} ({share:F2}%)"
                    .Escaped());
            if (data is not null)
            {
                output.WriteLine($"Object: {Wording.Describe(data).Escaped()}{(data.Allocation == 0 ? "" : ", from")}");
                _paths.Print(data.Allocation, report.Depth(DefaultDepth), sources);
            }

            if (hasPairs)
            {
                WriteSide(findings.Rule == "" ? $"{findings.FirstRole}:" : "", first);
            }

            if (hasPairs || second != 0)
            {
                bool isAlone = !hasPairs && data is null;
                WriteSide(isAlone ? "" : findings.Rule == "" ? $"{findings.SecondRole}:" : findings.Rule, second);
            }
        }

        void WriteSide(string label, uint handle)
        {
            output.Write(label == "" ? "" : $"{label.Escaped()}\n");
            output.Write(handle == 0 ? "0:0x0::(no known context)::0\n" : "");
            _paths.Print(handle, report.Depth(DefaultDepth), sources);
        }
    }

    private void WriteFunctions(CostTree calls)
    {
        bool[] isOutermost = calls.Outermost();
        WriteTable("Functions", "function", calls.Nodes.GroupBy(calls.KeyOf).Select(same => new Row(
            Array.ConvertAll(calls.Own, own => same.AddUp(node => own[node])),
            same.Where(node => isOutermost[node]).AddUp(node => calls.Inclusive[0][node]),
            () => report.FunctionOf(same.Key) is { Module.Name: not "" } function
                ? $"{function.Name} ({function.Module.Name})".Escaped()
                : report.FunctionOf(same.Key).Name.Escaped())));
    }

    private void WritePaths(CostTree calls)
    {
        int depth = report.Depth(DefaultDepth);
        WriteTable("Paths", "path", calls.NodesWithCost.Select(node => new Row(
            Array.ConvertAll(calls.Own, own => own[node]), calls.Inclusive[0][node], () => Describe(node))));

        string Describe(int node)
        {
            var names = calls.Keys(node).Take(depth).Select(key => Escaping.Escape(report.FunctionOf(key).Name, ";"));
            int more = calls.DepthOf(node) - depth;
            return string.Join(';', (more > 0 ? names.Append($"[{more} more]") : names).Reverse());
        }
    }

    private void WriteTable(string title, string subject, IEnumerable<Row> all)
    {
        Row[] rows = [.. all.OrderByDescending(row => row.Own[0])];
        int shown = Math.Min(rows.Length, report.Top(DefaultTop));
        WriteTitle(title, shown, rows.Length);
        string[] names = [.. report.Metrics.Select(metric => metric.Name.Escaped())];
        WriteRow([names[0], "share", "inclusive", .. names[1..]], subject);
        long whole = report.Metrics[0].Total;
        foreach (var (own, inclusive, name) in rows.Take(shown))
        {
            string share = $"{Report.Percent(own[0], whole):F2}%";
            WriteRow([$"{own[0]}", share, $"{inclusive}", .. own[1..].Select(value => $"{value}")], name());
        }

        void WriteRow(string[] cells, string name) =>
            output.WriteLine($"{string.Join(' ', cells.Select((cell, i) => cell.PadLeft(i == 1 ? 7 : 14)))}  {name}");
    }

    private void WriteTitle(string title, int shown, int count) =>
        output.WriteLine($"\n## {title.Escaped()}: {(shown < count ? $"the largest {shown} of " : "")}{count}");

    private sealed record Row(long[] Own, long Inclusive, Func<string> Name);
}
