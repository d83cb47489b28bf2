using Bodkin.Formats;

namespace Bodkin.Profiles;

/// <summary>The whole profile as one JSON object. docs/profiles.md lists its members.</summary>
internal sealed class JsonReport(Report report, JsonWriter json)
{
    private const int Version = 1;

    private readonly OrderedDictionary<ProfileModule, int> _modules = [];

    private Profile Profile => report.Profile;

    private ContextTree Contexts => report.Contexts;

    public static void Write(Report report, TextWriter output) =>
        JsonWriter.Write(output, json => new JsonReport(report, json).Write());

    private void Write()
    {
        json.Add("tool", Profile.Tool).Add("version", Version)
            .Add("processes", Profile.Processes, WriteProcess)
            .Add("notes", Profile.Notes)
            .AddObject("totals", () => Profile.Totals.ForEach(total => json.Add(total.Name, total.Value)))
            .Add("histograms", Profile.Histograms, each => json.Add("title", each.Title).Add("bins", each.Bins))
            .Add("findings", Profile.Findings, WriteFindings)
            .Add("metrics", report.Metrics, metric => json
                .Add("name", metric.Name).Add("unit", metric.Unit).Add("total", metric.Total))
            .Add("contexts", Enumerable.Range(0, Contexts.Count), WriteContext)
            .Add("locations", Contexts.Locations, WriteLocation)
            .Add("modules", _modules.Keys, module => json
                .Add("path", module.Path).Add("buildId", module.BuildId).AddAddress("loadOffset", module.LoadOffset));
    }

    private void WriteProcess(ProfiledProcess process)
    {
        json.Add("command", process.Command).Add("host", process.Host).Add("pid", process.ProcessId);
        if (process.Rank is int rank)
        {
            json.Add("rank", rank);
        }
    }

    private void WriteFindings(Findings findings) => json
        .Add("title", findings.Title).Add("columns", findings.Columns)
        .Add("firstRole", findings.FirstRole).Add("secondRole", findings.SecondRole).Add("count", findings.Count)
        .Add("items", findings.Ranked().Take(report.Top(byDefault: 0)), finding =>
        {
            json.Add("amounts", finding.Amounts);
            WriteSide("first", finding.Subject.First);
            WriteSide("second", finding.Subject.Second);
            if (finding.Subject.Data is ProfileObject data)
            {
                json.AddObject("object", () =>
                {
                    json.Add("kind", Lowered(data.Kind)).Add("name", data.Name).Add("module", data.Module);
                    WriteSide("allocation", data.Allocation);
                });
            }
        });

    private void WriteSide(string name, uint handle)
    {
        if (handle != 0)
        {
            Location location = Contexts.LocationOf(handle);
            json.AddObject(name, () => WriteSource(json.Add("handle", handle), location));
        }
    }

    private void WriteContext(int index) => json
        .Add("handle", Contexts.HandleAt(index))
        .Add("parent", Contexts.HandleAt(Contexts.Parents[index]))
        .Add("location", Contexts.LocationNumbers[index])
        .Add("own", report.Metrics.Select(metric => metric.At(index)))
        .Add("inclusive", report.Metrics.Select(metric => metric.InclusiveAt(index)));

    private void WriteLocation(Location location) => WriteSource(json.Add("kind", Lowered(location.Kind)), location)
        .Add("module", _modules.Number(location.Function.Module))
        .AddAddress("offset", location.Offset)
        .Add("instruction", location.Disassembly)
        .Add("inlined", location.InlinedCalls, call => json
            .Add("function", call.Function).Add("file", call.File).Add("line", call.Line));

    private static JsonWriter WriteSource(JsonWriter json, Location location) =>
        json.Add("function", location.Function.Name).Add("file", location.File).Add("line", location.Line);

    private static string Lowered<T>(T kind)
        where T : struct, Enum => kind.ToString().ToLowerInvariant();
}
