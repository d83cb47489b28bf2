namespace Bodkin.Profiles;

/// <summary>
/// Adds up profiles, one at a time, and keeps none of them. Code is matched by module and offset, and a module by its
/// build id or else its path, so where each was loaded does not matter. Contexts get new handles.
/// </summary>
internal sealed class Merger(string tool)
{
    private readonly Dictionary<string, ProfileModule> _modules = [];
    private readonly Dictionary<(LocationKind, ProfileModule, ulong Offset), int> _locations = [];
    private readonly Dictionary<(int Parent, int Location), int> _contexts = [];

    public Profile Result { get; } = new(tool) { Sources = new SourceExcerpts() };

    public void Add(Profile profile)
    {
        int[] indexes = AddContexts(profile.Contexts);
        profile.Processes.ForEach(Result.Processes.Add);
        profile.Notes.ForEach(AddNote);
        profile.Metrics.ForEach(metric => AddMetric(metric, indexes));
        profile.Findings.ForEach(findings => AddFindings(findings, Translate));
        AddUp(Result.Totals, profile.Totals, total => total.Name, (a, b) => a with { Value = a.Value + b.Value });
        AddUp(Result.Histograms, profile.Histograms, histogram => histogram.Title, Sum);
        foreach (var (file, lines) in profile.Sources?.Files ?? [])
        {
            SourceFile same = file with { Module = Intern(file.Module) };
            lines.ForEach(line => Result.Sources!.Add(same, line.Key, line.Value));
        }

        uint Translate(uint handle) =>
            handle == 0 ? 0 : Result.Contexts.HandleAt(indexes[profile.Contexts.IndexOf(handle)]);
    }

    private static void AddUp<T>(IList<T> sums, IList<T> more, Func<T, string> nameOf, Func<T, T, T> add)
    {
        // One profile may use a name twice. Then the first items of that name are added up, and the second ones
        // likewise.
        var waiting = sums.Index().GroupBy(sum => nameOf(sum.Item), sum => sum.Index)
            .ToDictionary(same => same.Key, same => new Queue<int>(same));
        foreach (T item in more)
        {
            if (waiting.TryGetValue(nameOf(item), out Queue<int>? same) && same.TryDequeue(out int index))
            {
                sums[index] = add(sums[index], item);
            }
            else
            {
                sums.Add(item);
            }
        }
    }

    private static Histogram Sum(Histogram a, Histogram b) => a with
    {
        Bins = [.. Enumerable.Range(0, Math.Max(a.Bins.Count, b.Bins.Count))
            .Select(bin => a.Bins.ElementAtOrDefault(bin) + b.Bins.ElementAtOrDefault(bin))],
    };

    /// <returns>The index in the result of each context.</returns>
    private int[] AddContexts(ContextTree tree)
    {
        int[] locations = [.. tree.Locations.Select(Intern)];
        int[] indexes = new int[tree.Count];
        for (int i = 0; i < indexes.Length; i++)
        {
            int parent = tree.Parents[i] == ContextTree.None ? ContextTree.None : indexes[tree.Parents[i]];
            int location = locations[tree.LocationNumbers[i]];
            if (!_contexts.TryGetValue((parent, location), out indexes[i]))
            {
                indexes[i] = Result.Contexts.Append((uint)Result.Contexts.Count + 1, parent, location);
                _contexts[(parent, location)] = indexes[i];
            }
        }

        return indexes;
    }

    private int Intern(Location location)
    {
        ProfileModule module = Intern(location.Function.Module);
        if (!_locations.TryGetValue((location.Kind, module, location.Offset), out int number))
        {
            _locations[(location.Kind, module, location.Offset)] = number =
                Result.Contexts.AddLocation(location.In(module));
        }

        return number;
    }

    private ProfileModule Intern(ProfileModule module)
    {
        string identity = module.BuildId == "" ? module.Path : module.BuildId;
        if (_modules.TryAdd(identity, module) && _modules.Values.Count(other => other.Path == module.Path) > 1)
        {
            AddNote($"The runs had different builds of {module.Path}, which are kept apart.");
        }

        return _modules[identity];
    }

    private void AddNote(string note)
    {
        if (!Result.Notes.Contains(note))
        {
            Result.Notes.Add(note);
        }
    }

    private void AddMetric(Metric metric, int[] indexes)
    {
        Metric sum = Result.Metrics.FirstOrDefault(known => known.Name == metric.Name)
            ?? Result.AddMetric(metric.Name, metric.Unit);
        for (int i = 0; i < indexes.Length; i++)
        {
            sum.AddAt(indexes[i], metric.At(i));
        }
    }

    private void AddFindings(Findings findings, Func<uint, uint> translate)
    {
        Findings? sum = Result.Findings.FirstOrDefault(
            known => known.Title == findings.Title && known.Columns.SequenceEqual(findings.Columns));
        if (sum is null)
        {
            Result.Findings.Add(sum = findings.EmptyCopy());
        }

        foreach (var ((first, second, data), start) in findings.Rows)
        {
            ProfileObject? same = data is null ? null : data with { Allocation = translate(data.Allocation) };
            sum.Add(new Subject(translate(first), translate(second), same), findings.AmountsAt(start));
        }
    }
}
