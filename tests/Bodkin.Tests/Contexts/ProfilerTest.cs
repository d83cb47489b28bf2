using System.Text.Json;
using Bodkin.Tests.StockTools;

namespace Bodkin.Tests.Contexts;

/// <summary>Runs the profilers, and reads their reports.</summary>
public abstract class ProfilerTest : StockToolTest
{
    private protected static string Work => Compiler.Build("contexts/work.c");

    private protected ProfileReport Profile(string tool, params string[] program) =>
        new(Json($"{tool} --top 0", program));

    /// <summary>A folded report's count for each path.</summary>
    private protected static Dictionary<string, long> Folded(IEnumerable<string> lines) =>
        lines.ToDictionary(line => line[..line.LastIndexOf(' ')], line => Number(line[line.LastIndexOf(' ')..]));
}

/// <summary>A step of a path in a report.</summary>
internal sealed record Step(string Function, int Line, string Kind);

/// <summary>A profiler's report in JSON.</summary>
internal sealed class ProfileReport(JsonElement root)
{
    private readonly JsonElement[] locations = [.. root.GetProperty("locations").EnumerateArray()];

    private readonly Dictionary<long, JsonElement> contexts =
        root.GetProperty("contexts").EnumerateArray().ToDictionary(context => context.GetProperty("handle").GetInt64());

    public IEnumerable<string> Notes => root.GetProperty("notes").EnumerateArray().Select(note => note.GetString()!);

    public long Total(string name) => root.GetProperty("totals").GetProperty(name).GetInt64();

    /// <summary>Each context's path, innermost first, with its own value of the metric at an index.</summary>
    public IEnumerable<(IEnumerable<Step> Path, long Value)> Metric(int index) =>
        from context in contexts
        let value = context.Value.GetProperty("own")[index].GetInt64()
        where value != 0
        select (PathOf(context.Key), value);

    public long InFunction(int metric, string function) =>
        Metric(metric).Where(context => context.Path.First().Function == function).Sum(context => context.Value);

    /// <summary>The findings of the list at an index.</summary>
    public IEnumerable<(Step[] First, Step[] Second, string Object, long Amount)> Findings(int index = 0) =>
        from item in root.GetProperty("findings")[index].GetProperty("items").EnumerateArray()
        let data = item.TryGetProperty("object", out var found)
            ? $"{found.GetProperty("kind")} {found.GetProperty("name")}"
            : ""
        select (Side(item, "first"), Side(item, "second"), data.Trim(), item.GetProperty("amounts")[0].GetInt64());

    /// <summary>The sum of the findings whose later context is in a function.</summary>
    public long FoundIn(string function, int index = 0) =>
        Findings(index).Where(finding => finding.Second[0].Function == function).Sum(finding => finding.Amount);

    private Step[] Side(JsonElement item, string name) =>
        item.TryGetProperty(name, out var side) && side.ValueKind == JsonValueKind.Object
            ? [.. PathOf(side.GetProperty("handle").GetInt64())]
            : [];

    private IEnumerable<Step> PathOf(long handle)
    {
        for (; handle != 0; handle = contexts[handle].GetProperty("parent").GetInt64())
        {
            var location = locations[contexts[handle].GetProperty("location").GetInt32()];
            yield return new Step(
                location.GetProperty("function").GetString()!,
                location.GetProperty("line").GetInt32(),
                location.GetProperty("kind").GetString()!);
        }
    }
}
