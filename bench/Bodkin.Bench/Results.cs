namespace Bodkin.Bench;

/// <summary>The samples and failures of all rounds.</summary>
internal sealed class Results
{
    private readonly List<(Workload Workload, Engine Engine, Sample Sample)> samples = [];
    private readonly List<(Workload Workload, Engine Engine, string Reason)> failures = [];

    public IReadOnlyList<(Workload Workload, Engine Engine, string Reason)> Failures => failures;

    public void Add(Workload workload, Engine engine, Sample sample) => samples.Add((workload, engine, sample));

    public void Fail(Workload workload, Engine engine, string reason) => failures.Add((workload, engine, reason));

    /// <summary>A native failure leaves nothing to compare with, so it counts for every engine.</summary>
    public bool HasFailed(Workload workload, Engine engine) => failures.Any(failure =>
        failure.Workload == workload && (failure.Engine == engine || failure.Engine == Engine.Native));

    /// <summary>The shortest times and the highest peak of the rounds, or null if any round failed.</summary>
    public Sample? Summary(Workload workload, Engine engine)
    {
        if (HasFailed(workload, engine))
        {
            return null;
        }

        var rounds = samples
            .Where(entry => entry.Workload == workload && entry.Engine == engine)
            .Select(entry => entry.Sample)
            .ToList();
        return new Sample(
            rounds.Min(sample => sample.Time),
            rounds.Max(sample => sample.PeakMebibytes),
            rounds.Min(sample => sample.TwoThreadTime));
    }
}
