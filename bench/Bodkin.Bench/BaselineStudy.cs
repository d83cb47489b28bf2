namespace Bodkin.Bench;

/// <summary>
/// This build against another. The two run back to back and take turns to go first, so the machine's drift mostly
/// cancels within a pair.
/// </summary>
internal sealed class BaselineStudy : IStudy
{
    public const string StudyName = "baseline";

    private const int RunsOfShortCommand = 40;

    private readonly string _taint = Path.GetFullPath("bench/tools/taint.cs");

    public string Name => StudyName;

    public void Run(Options options, TextWriter report)
    {
        string baseline = options.Baseline ?? throw new BenchException($"the study {Name} needs --baseline");
        List<string[]> rows = [];
        foreach (string tool in (string[])["run", "inscount"])
        {
            Compare($"`{tool}`", [tool], Workload.All.Where(workload => workload.Set == WorkloadSet.Long));
            Compare($"`{tool}`, start-up", [tool], Workload.All.Where(workload => workload.Set == WorkloadSet.StartUp));
        }

        Compare("`profile`", ["profile"], ContextsStudy.Workloads);
        TaintStudy.WithInputs(workloads =>
        {
            Compare("Labels", [_taint, "--labels"], workloads);
            Compare("Offset sets", [_taint], workloads);
        });
        Table.Write(
            report,
            $"Time of this build over the baseline's, in {options.Rounds} pairs",
            ["Tool", "Workload", "Median", "Least", "Most"],
            [.. rows]);

        void Compare(string title, string[] tool, IEnumerable<Workload> workloads)
        {
            // A user's tool is compiled on its first run.
            Array.ForEach([options.Bodkin, baseline], bodkin => Time([bodkin, .. tool, "--", "/bin/true"], runs: 1));
            List<double[]> all = [];
            foreach (Workload workload in workloads)
            {
                Console.Error.WriteLine($"Against the baseline: {title}, {workload.Name}");
                string[] words = [.. tool, "--", .. workload.Command];
                int runs = workload.Set == WorkloadSet.StartUp ? RunsOfShortCommand : 1;
                all.Add([.. Enumerable.Range(0, options.Rounds)
                    .Select(round => Ratio([options.Bodkin, .. words], [baseline, .. words], runs, round % 2 == 0))]);
                rows.Add(Row(title, workload.Name, all[^1]));
            }

            rows.Add(Row(title, "**Geometric mean**", [.. Enumerable.Range(0, options.Rounds)
                .Select(round => Math.Exp(all.Average(ratios => Math.Log(ratios[round]))))]));
        }
    }

    private static string[] Row(string title, string workload, double[] ratios)
    {
        double[] sorted = [.. ratios.Order()];
        double median = (sorted[sorted.Length / 2] + sorted[(sorted.Length - 1) / 2]) / 2;
        return [title, workload, $"{median:F2}", $"{sorted[0]:F2}", $"{sorted[^1]:F2}"];
    }

    private static double Ratio(string[] ours, string[] theirs, int runs, bool areOursFirst)
    {
        var (first, second) = (Time(areOursFirst ? ours : theirs, runs), Time(areOursFirst ? theirs : ours, runs));
        return !first.Output.SequenceEqual(second.Output)
            ? throw new BenchException($"the output of {string.Join(' ', ours)} is not the baseline's")
            : areOursFirst ? first.Cpu / second.Cpu : second.Cpu / first.Cpu;
    }

    private static (double Cpu, byte[] Output) Time(string[] command, int runs) => (
        Enumerable.Range(0, runs).Sum(_ => Execution.Run(command).ExpectSuccess().Cpu.TotalSeconds),
        File.ReadAllBytes(Execution.OutputFile));
}
