namespace Bodkin.Soak;

/// <summary>Holds a job's translated run to every case that passed natively.</summary>
/// <param name="exceptions">The reason why each listed case may fail.</param>
internal sealed class Comparison(
    IJob job, JobRun native, JobRun translated, IReadOnlyDictionary<string, string> exceptions)
{
    private const int MostFailuresShown = 20;

    public string Suite => job.Suite;

    public int Cases => native.Outcomes.Count;

    public string[] PassedNatively { get; } =
        [.. native.Outcomes.Where(entry => entry.Value == Outcome.Passed).Select(entry => entry.Key).Order()];

    public IEnumerable<string> PassedBoth => PassedNatively.Where(name => Translated(name) == Outcome.Passed);

    public IEnumerable<string> Excepted => PassedNatively.Except(PassedBoth).Where(exceptions.ContainsKey);

    public IEnumerable<string> Failed => PassedNatively.Except(PassedBoth).Except(Excepted);

    public void Write(TextWriter writer)
    {
        if (PassedNatively.Length == 0)
        {
            writer.WriteLine($"{job.Name}: nothing passes natively ({native.Ending}); see {native.Log}");
            return;
        }

        writer.WriteLine($"{job.Name}: {PassedBoth.Count()} of {PassedNatively.Length} native passes pass translated");
        foreach (string name in Excepted)
        {
            writer.WriteLine($"  excepted {name}: {exceptions[name]}");
        }

        foreach (string name in PassedBoth.Where(exceptions.ContainsKey))
        {
            writer.WriteLine($"  {name} passed, though it is listed as an exception");
        }

        foreach (string name in Failed.Take(MostFailuresShown))
        {
            writer.WriteLine($"  FAILED {name} (translated: {Translated(name)})");
        }

        if (Failed.Any())
        {
            writer.WriteLine($"  {Failed.Count()} failed ({translated.Ending}); see {translated.Log}");
        }
    }

    private Outcome Translated(string name) => translated.Outcomes.GetValueOrDefault(name, Outcome.Missing);
}
