using System.Text.RegularExpressions;

namespace Bodkin.Soak;

/// <summary>A stress-ng stressor, which is a single case.</summary>
internal sealed partial class Stressor(string name, string[] bounds) : IJob
{
    private const string MetricsFile = "metrics.yaml";

    public string Suite => "stress-ng";

    public string Name => name;

    public TimeSpan TimeLimit => TimeSpan.FromSeconds(45);

    // --oomable stops stress-ng from restarting a worker that was killed, which would hide the death.
    public string[] Command =>
    [
        "/usr/bin/stress-ng", $"--{name}", "1", .. bounds, "--timeout", "3", "--verify", "--verbose",
        "--oomable", "--no-oom-adjust", "--metrics", "--yaml", MetricsFile,
    ];

    public static IEnumerable<IJob> All() =>
        ListFile.Read("tests/soak/stressors.txt").Select(words => new Stressor(words[0], words[1..]));

    public Dictionary<string, Outcome> ReadOutcomes(string folder, int status)
    {
        // stress-ng also exits with 0 when the stressor gave up before doing any work.
        string metrics = Path.Join(folder, MetricsFile);
        bool didWork = File.Exists(metrics) && SomeOperations().IsMatch(File.ReadAllText(metrics));
        return new() { [name] = status != 0 ? Outcome.Failed : didWork ? Outcome.Passed : Outcome.Skipped };
    }

    [GeneratedRegex("bogo-ops: [1-9]")]
    private static partial Regex SomeOperations();
}
