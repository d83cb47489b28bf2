using System.Runtime.InteropServices;

namespace Bodkin.Profiles;

/// <summary>Callgrind's format: the costs of each instruction and of each call, without their paths.</summary>
internal sealed class CallgrindReport(Report report, TextWriter output)
{
    private const string Unknown = "???";

    private readonly Metric[] _events =
        report.MetricsOrPlaceholder.Where(metric => metric.Name != Metric.Calls).ToArray() is [_, ..] costs
            ? costs
            : report.MetricsOrPlaceholder;

    private readonly Dictionary<(string Kind, string Name), int> _names = [];

    // The costs of a location (with no callee), or of its calls of one callee. The last element is the number of calls.
    private readonly Dictionary<(int Location, ProfileFunction? Callee), long[]> _costs = [];

    private ContextTree Contexts => report.Contexts;

    public void Write()
    {
        Gather();
        string[] events = EventNames();
        output.WriteLine("# callgrind format\nversion: 1");
        output.WriteLine($"creator: bodkin {report.Profile.Tool.Escaped()}\ncmd: {report.Command.Escaped()}");
        report.Profile.Notes.ForEach(note => output.WriteLine($"desc: Note: {note.Escaped()}"));
        output.WriteLine("positions: instr line");
        events.Zip(_events).ForEach(each => output.WriteLine($"event: {each.First} : {each.Second.Name.Escaped()}"));
        output.WriteLine($"events: {string.Join(' ', events)}");
        output.WriteLine($"summary: {string.Join(' ', _events.Select(metric => metric.Total))}");
        foreach (var function in _costs.GroupBy(cost => Contexts.Locations[cost.Key.Location].Function))
        {
            output.WriteLine();
            string file = function.Key.File;
            WriteName("ob", "module", function.Key.Module.Path);
            WriteName("fl", "file", file);
            WriteName("fn", "function", function.Key.Name);
            foreach (var ((number, callee), costs) in function)
            {
                Location location = Contexts.Locations[number];
                if (location.File != file)
                {
                    WriteName(location.File == function.Key.File ? "fe" : "fi", "file", file = location.File);
                }

                if (callee is not null)
                {
                    WriteCall(file, callee, costs[^1]);
                }

                output.WriteLine($"0x{location.Offset:x} {location.Line} {string.Join(' ', costs[..^1])}");
            }
        }
    }

    private void Gather()
    {
        // A recursive call's cost is part of the outermost one's already.
        CostTree tree = report.CallTree();
        bool[] isOutermost = tree.Outermost();
        Metric? calls = Array.Find(report.Metrics, metric => metric.Name == Metric.Calls);
        for (int i = 0; i < Contexts.Count; i++)
        {
            Location location = Contexts.LocationAt(i);
            if (Array.Exists(_events, metric => metric.At(i) != 0))
            {
                Add((Contexts.LocationNumbers[i], null), metric => metric.At(i), calls: 0);
            }

            if (location.Kind == LocationKind.Instruction && CallerOf(i) is not ContextTree.None and int caller)
            {
                bool counts = isOutermost[tree.NodeOf(i)];
                var call = (Contexts.LocationNumbers[caller], location.Function);
                Add(call, metric => counts ? metric.InclusiveAt(i) : 0, calls?.At(i) ?? 0);
            }
        }
    }

    private int CallerOf(int context) => Contexts.PathAt(Contexts.Parents[context])
        .FirstOrDefault(above => Contexts.LocationAt(above).Kind == LocationKind.Instruction, ContextTree.None);

    private void Add((int, ProfileFunction?) key, Func<Metric, long> cost, long calls)
    {
        long[] sums = CollectionsMarshal.GetValueRefOrAddDefault(_costs, key, out _) ??= new long[_events.Length + 1];
        sums[^1] += calls;
        for (int i = 0; i < _events.Length; i++)
        {
            sums[i] += cost(_events[i]);
        }
    }

    // "dead bytes" becomes DeadBytes. Viewers know instructions as Ir.
    private string[] EventNames()
    {
        HashSet<string> taken = [];
        return [.. _events.Select((metric, index) =>
        {
            string name = metric.Name == "instructions" ? "Ir" : string.Concat(metric.Name
                .Select((next, i) => i == 0 || metric.Name[i - 1] == ' ' ? char.ToUpperInvariant(next) : next)
                .Where(char.IsAsciiLetter));
            return name != "" && taken.Add(name) ? name : $"Event{index}";
        })];
    }

    private void WriteCall(string file, ProfileFunction callee, long calls)
    {
        WriteName("cob", "module", callee.Module.Path);

        // callgrind_annotate strips the working folder from other file names but not from this one, so it is left out
        // where it is the same.
        if (callee.File != file)
        {
            WriteName("cfi", "file", callee.File);
        }

        // Readers charge the costs after "calls=0" to the caller itself, so an unknown number of calls is written as 1.
        WriteName("cfn", "function", callee.Name);
        output.WriteLine($"calls={Math.Max(1, calls)} 0x{callee.Offset:x} {callee.Line}");
    }

    // A name is spelled out once, and then known by its number.
    private void WriteName(string field, string kind, string name)
    {
        name = string.IsNullOrWhiteSpace(name) ? Unknown : name;
        bool isNew = _names.TryAdd((kind, name), _names.Count + 1);
        output.WriteLine($"{field}=({_names[(kind, name)]}){(isNew ? $" {name.Escaped()}" : "")}");
    }
}
