using System.Text.Json;

namespace Bodkin.Tests.Profiles;

/// <summary>A profiler's report in JSON.</summary>
internal sealed class ProfileJson(string text)
{
    private readonly JsonElement root = JsonElement.Parse(text);

    public JsonElement this[string member] => root.GetProperty(member);

    /// <summary>The findings of the first list.</summary>
    public IEnumerable<JsonElement> Findings => this["findings"][0].GetProperty("items").EnumerateArray();

    private Dictionary<long, JsonElement> Contexts =>
        field ??= this["contexts"].EnumerateArray().ToDictionary(context => context.GetProperty("handle").GetInt64());

    /// <summary>Runs a command under a profiler, which must not change how it ends.</summary>
    public static ProfileJson Of(Command command, params string[] toolAndOptions)
    {
        command.Behind([Product.Bodkin, .. toolAndOptions, "--format", "json", "-o", "report.json", "--"])
            .Run().ExpectSuccess();
        return new ProfileJson(File.ReadAllText(Path.Combine(command.Folder, "report.json")));
    }

    public static long[] Numbers(JsonElement array) => [.. array.EnumerateArray().Select(number => number.GetInt64())];

    public static long[] Amounts(JsonElement finding) => Numbers(finding.GetProperty("amounts"));

    public static int Line(JsonElement finding, string side) =>
        finding.GetProperty(side).GetProperty("line").GetInt32();

    public static string Function(JsonElement finding, string side) =>
        finding.TryGetProperty(side, out var context) ? context.GetProperty("function").GetString()! : "";

    public long Total(string name) => this["totals"].GetProperty(name).GetInt64();

    public long[] Histogram(int index) => Numbers(this["histograms"][index].GetProperty("bins"));

    /// <summary>The lines of the calls that lead to one side of a finding, outermost first.</summary>
    public string Calls(JsonElement finding, string side)
    {
        List<int> lines = [];
        var context = Contexts[finding.GetProperty(side).GetProperty("handle").GetInt64()];
        while (Contexts.TryGetValue(context.GetProperty("parent").GetInt64(), out context))
        {
            var location = this["locations"][context.GetProperty("location").GetInt32()];
            lines.Insert(0, location.GetProperty("line").GetInt32());
        }

        return string.Concat(lines.Where(line => line != 0).Select(line => $"{line} "));
    }
}
