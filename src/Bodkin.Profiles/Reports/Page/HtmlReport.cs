using System.Globalization;
using Bodkin.Formats;

namespace Bodkin.Profiles;

/// <summary>
/// A self-contained page. Names from the program are in it only as JSON, which the script shows as text.
/// </summary>
internal sealed class HtmlReport(Report report, JsonWriter json)
{
    private const int DefaultTop = 200;
    private const int DefaultDepth = 128;
    private const int BoxesPerMetric = 20_000;

    // Only the locations of the paths that are shown go into the page.
    private readonly OrderedDictionary<Location, int> _locations = [];
    private readonly OrderedDictionary<SourceFile, int> _files = [];

    private Profile Profile => report.Profile;

    private ContextTree Contexts => report.Contexts;

    public static void Write(Report report, TextWriter output)
    {
        output.Write($"""
            <!DOCTYPE html>
            <html lang="en">
            <meta charset="utf-8">
            <meta name="viewport" content="width=device-width, initial-scale=1">
            <meta http-equiv="Content-Security-Policy"
                  content="default-src 'none'; style-src 'unsafe-inline'; script-src 'unsafe-inline'">
            <title>Bodkin</title>
            <style>{Resource("page.css")}</style>
            {Resource("page.html")}
            <script type="application/json" id="data">
            """);
        JsonWriter.Write(output, json => new HtmlReport(report, json).Write(), JsonStyle.InPage);
        output.Write($"</script>\n<script>\n{Resource("page.js")}</script>\n</html>\n");
    }

    private static string Resource(string name)
    {
        using var reader = new StreamReader(typeof(HtmlReport).Assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }

    private void Write()
    {
        IEnumerable<Findings> lists = Profile.Findings.Count > 0 || report.Metrics.Length == 0
            ? Profile.Findings
            : [Attribution.HottestOf(Contexts, report.Metrics[0])];
        json.Add("tool", Profile.Tool).Add("command", report.Command)
            .Add("processes", Profile.Processes.Select(Wording.Describe))
            .Add("notes", Profile.Notes)
            .Add("totals", Profile.Totals, total => json
                .Add("name", total.Name)
                .Add("value", total.Value.ToString("N0", CultureInfo.InvariantCulture))
                .Add("share", report.ShareOf(total) is double share ? $"{share:F1}% of {total.Whole}" : ""))
            .Add("histograms", Profile.Histograms, histogram => json
                .Add("title", histogram.Title)
                .Add("bins", Wording.UsedBins(histogram), used => json
                    .Add("range", Wording.Range(histogram, used.Bin)).Add("count", used.Count)))
            .AddObject("flame", WriteFlame)
            .Add("lists", lists, findings => WriteFindings(Attribution.ByLine(Contexts, findings)))
            .Add("locations", _locations.Keys, WriteLocation);
        WriteFiles();
    }

    private void WriteFlame()
    {
        CostTree calls = report.CallTree(report.Depth(DefaultDepth));
        OrderedDictionary<int, int> boxes = new() { [CostTree.Root] = 0 };
        OrderedDictionary<int, int> functions = [];
        calls.Inclusive.ForEach(values => calls.Largest(values)
            .Take(BoxesPerMetric).Where(node => values[node] > 0).ForEach(node => boxes.Number(node)));

        // Calls are left out unless they are the chosen metric: the calls below a function say nothing of how often it
        // was called, so their inclusive sum would mislead.
        var metrics = report.Metrics.Index().Where(metric => metric.Index == 0 || metric.Item.Name != Metric.Calls);
        int counted = Array.FindIndex(report.Metrics, metric => metric.Name == Metric.Calls);
        json.Add("parents", boxes.Keys.Select(node => (long)boxes.GetValueOrDefault(calls.ParentOf(node), 0)))
            .Add("keys", boxes.Keys.Select(node => (long)functions.Number(calls.KeyOf(node))))
            .Add("calls", counted < 0 ? [] : boxes.Keys.Select(node => calls.Own[counted][node]))
            .Add("metrics", metrics, metric => json
                .Add("name", metric.Item.Name)
                .Add("own", boxes.Keys.Select(node => calls.Own[metric.Index][node]))
                .Add("inclusive", boxes.Keys.Select(node => calls.Inclusive[metric.Index][node])))
            .Add("functions", functions.Keys.Select(report.FunctionOf), function => json
                .Add("name", function.Name).Add("module", function.Module.Name));
    }

    private void WriteFindings(Findings findings)
    {
        bool hasPairs = findings.HasPairs;
        json.Add("title", findings.Title).Add("columns", findings.Columns)
            .Add("count", findings.Count).Add("whole", findings.Whole)
            .Add("items", findings.Ranked().Take(report.Top(DefaultTop)), finding =>
            {
                (uint first, uint second, ProfileObject? data) = finding.Subject;
                (string Role, string Name, uint Handle)?[] sides =
                [
                    data is null ? null : ("Object", Wording.Describe(data), data.Allocation),
                    hasPairs ? (findings.FirstRole, "", first) : null,
                    hasPairs || second != 0 ? (findings.SecondRole, "", second) : null,
                ];
                json.Add("amounts", finding.Amounts).Add("sides", sides.Where(side => side is not null), side =>
                    WritePath(json.Add("role", side!.Value.Role).Add("name", side.Value.Name), side.Value.Handle));
            });
    }

    private void WritePath(JsonWriter side, uint handle)
    {
        uint[] path = [.. Contexts.PathOf(handle).Take(report.Depth(DefaultDepth))];
        side.Add("path", path.Select(step => (long)_locations.Number(Contexts.LocationOf(step))))
            .Add("isCut", path is [.., uint last] && Contexts.ParentOf(last) != 0 ? 1 : 0);
    }

    private void WriteLocation(Location location) => json
        .Add("module", location.Function.Module.Name).AddAddress("offset", location.Offset)
        .Add("instruction", location.Disassembly)
        .Add("frames", location.Frames(), frame => json
            .Add("name", frame.Function)
            .Add("file", _files.Number(new SourceFile(location.Function.Module, frame.File)))
            .Add("line", frame.Line));

    private void WriteFiles()
    {
        SourceExcerpts sources = report.SourcesOf(_locations.Keys);
        ILookup<SourceFile, int> shown = SourceExcerpts.LinesAround(_locations.Keys);
        json.Add("files", _files.Keys, file => json.Add("path", file.Path).AddObject("lines", () =>
        {
            foreach (int line in shown[file])
            {
                if (sources.Find(file, line) is string text)
                {
                    json.Add($"{line}", text);
                }
            }
        }));
    }
}
