namespace Bodkin.Bench;

/// <summary>Writes the results as Markdown.</summary>
internal sealed class Report(Options options, Results results, TextWriter writer)
{
    private const string Failed = "failed";

    public static string Format(TimeSpan time) =>
        time.TotalSeconds < 0.1 ? $"{time.TotalMilliseconds:F2} ms" : $"{time.TotalSeconds:F2} s";

    public void Write()
    {
        writer.WriteLine($"{CpuModel()}, {Environment.ProcessorCount} cores. Best of {options.Rounds}.");

        var sets = options.Workloads.ToLookup(workload => workload.Set);
        WriteTable(
            "CPU time (user and system) as a ratio to native",
            [.. sets.Where(set => set.Key != WorkloadSet.Threads).SelectMany(CpuRows)]);
        WriteTable("Threads, by the wall clock", [.. sets[WorkloadSet.Threads].SelectMany(ThreadRows)]);
        WriteTable("Peak resident memory in MiB", [.. options.Workloads.Select(MemoryRow)]);

        writer.WriteLine();
        if (results.Failures.Count == 0 && options.Workloads.Count > 0)
        {
            writer.WriteLine("Every output equalled the native one.");
        }

        foreach (var (workload, engine, reason) in results.Failures)
        {
            writer.WriteLine($"- {engine.Title} failed on {workload.Name}: {reason}");
        }
    }

    public void Draw(string path)
    {
        Workload[] set = [.. options.Workloads.Where(workload => workload.Set == WorkloadSet.Long)];
        (Engine, double)[] bars =
        [
            .. from engine in options.Engines
               let mean = set.Length > 0 ? Mean(set, engine) : null
               where mean is not null
               select (engine, mean.Value),
        ];
        Chart.Save(
            path,
            $"CPU time as a ratio to native: the geometric mean of {set.Length} programs",
            bars.Length > 0 ? bars : throw new BenchException("--chart needs a workload of the long set"));
    }

    public void WriteTraceLength(string[][] rows) =>
        Table.Write(writer, "A trace ten times longer, in MiB", TraceLength.Header, rows);

    private static string CpuModel() =>
        File.ReadLines("/proc/cpuinfo")
            .FirstOrDefault(line => line.StartsWith("model name", StringComparison.Ordinal))
            ?.Split(':', 2)[1].Trim() ?? "Unknown CPU";

    private IEnumerable<string[]> CpuRows(IGrouping<WorkloadSet, Workload> set) =>
    [
        .. set.Select(workload => TimeRow(workload.Name, workload, sample => sample.Time)),
        [$"**{set.Key.Name}: geometric mean of {set.Count()}**", .. options.Engines.Select(e => MeanCell(set, e))],
    ];

    private IEnumerable<string[]> ThreadRows(Workload workload) =>
    [
        TimeRow($"{workload.Name}: one thread", workload, sample => sample.Time),
        TimeRow($"{workload.Name}: two threads", workload, sample => sample.TwoThreadTime),
        Row("**speed-up of two over one**", workload, (_, sample) => $"**{sample.Time / sample.TwoThreadTime:F2}**"),
    ];

    private string[] MemoryRow(Workload workload) =>
        Row(workload.Name, workload, (_, sample) => $"{sample.PeakMebibytes:F1}");

    private string[] TimeRow(string title, Workload workload, Func<Sample, TimeSpan> timeOf) =>
        Row(title, workload, (engine, sample) =>
            engine == Engine.Native ? Format(timeOf(sample)) : $"{timeOf(sample) / timeOf(Native(workload)):F2}x");

    private string[] Row(string title, Workload workload, Func<Engine, Sample, string> cell) =>
    [
        title,
        .. options.Engines.Select(engine =>
            results.Summary(workload, engine) is { } sample ? cell(engine, sample) : Failed),
    ];

    private string MeanCell(IEnumerable<Workload> set, Engine engine) =>
        engine == Engine.Native ? "" : Mean(set, engine) is double mean ? $"**{mean:F2}x**" : Failed;

    // A mean over only the workloads that ran could not be compared with its neighbours.
    private double? Mean(IEnumerable<Workload> set, Engine engine) =>
        set.Any(workload => results.HasFailed(workload, engine)) ? null
        : Math.Exp(set.Average(workload => Math.Log(results.Summary(workload, engine)!.Time / Native(workload).Time)));

    private Sample Native(Workload workload) => results.Summary(workload, Engine.Native)!;

    private void WriteTable(string title, string[][] rows) =>
        Table.Write(writer, title, ["Workload", .. options.Engines.Select(engine => engine.Title)], rows);
}
