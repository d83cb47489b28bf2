namespace Bodkin.Bench;

/// <summary>What to measure. The native run is always the first engine.</summary>
internal sealed record Options(
    string Bodkin, IReadOnlyList<Engine> Engines, IReadOnlyList<Workload> Workloads, bool HasTraceLength, int Rounds)
{
    public IReadOnlyList<IStudy> Studies { get; private init; } = [];

    public string? ChartFile { get; private init; }

    /// <summary>Another build of Bodkin to compare with.</summary>
    public string? Baseline { get; private init; }

    public const string Usage = """
        Usage: make bench ARGS="[options]"

          --engines LIST  from noise (a second native run), run, inscount, counter (a user's own), drcov, memtrace,
                          fullcall, probe, qemu and valgrind; default: all
          --only LIST     workloads from bench/list.tsv, the sets long, start-up, jit and threads, trace-length
                          (peak memory as a trace grows; part of the default if memtrace is), or the studies
                          attach, contexts, debugger, gpu, growth, probes and taint (the default without --engines)
          --rounds N      the best of N rounds counts; default: 3
          --chart FILE    draw the means of the long set, as SVG
          --bodkin FILE   the executable to measure; default: artifacts/bodkin/bodkin
          --baseline FILE only compare it with another build, under run, inscount, profile and taint; each round is
                          a pair of runs

        Example: make bench ARGS="--engines run,inscount --only lua,cc1 --rounds 1"
        """;

    public static Options Parse(string[] args)
    {
        string[]? engineNames = null;
        string[]? workloadNames = null;
        string bodkin = "artifacts/bodkin/bodkin";
        string? chartFile = null, baseline = null;
        int rounds = 3;

        for (int i = 0; i < args.Length; i++)
        {
            string option = args[i];
            string Value() => ++i < args.Length ? args[i] : throw new BenchException($"{option} needs a value");

            switch (option)
            {
                case "--engines":
                    engineNames = Value().Split(',');
                    break;
                case "--only":
                    workloadNames = Value().Split(',');
                    break;
                case "--bodkin":
                    bodkin = Value();
                    break;
                case "--baseline":
                    baseline = Path.GetFullPath(Value());
                    break;
                case "--chart":
                    chartFile = Path.GetFullPath(Value());
                    break;
                case "--rounds":
                    if (!int.TryParse(Value(), out rounds) || rounds < 1)
                    {
                        throw new BenchException("--rounds needs a positive number");
                    }

                    break;
                default:
                    throw new BenchException($"unknown option '{option}'; see --help");
            }
        }

        bodkin = Path.GetFullPath(bodkin);
        workloadNames ??= baseline is null ? null : [BaselineStudy.StudyName];
        var engines = Select(Engine.All(bodkin), engineNames, engine => [engine.Name]);
        bool hasTraceLength = workloadNames?.Contains(TraceLength.Name) ?? engines.Any(e => e.Name == "memtrace");
        IStudy[] studies = [.. IStudy.All.Where(study =>
            workloadNames?.Contains(study.Name) ?? (engineNames is null && study is not BaselineStudy))];
        workloadNames = workloadNames?.Except([TraceLength.Name, .. studies.Select(study => study.Name)]).ToArray();
        var workloads = Select(Workload.All, workloadNames, workload => [workload.Name, workload.Set.Name]);
        return new Options(bodkin, [.. engines.Prepend(Engine.Native).Distinct()], workloads, hasTraceLength, rounds)
        {
            Studies = studies,
            ChartFile = chartFile,
            Baseline = baseline,
        };
    }

    private static T[] Select<T>(T[] all, string[]? wanted, Func<T, string[]> namesOf)
    {
        if (wanted is null)
        {
            return all;
        }

        string[] known = [.. all.SelectMany(namesOf).Distinct()];
        return wanted.Except(known).FirstOrDefault() is { } unknown
            ? throw new BenchException($"'{unknown}' is not one of {string.Join(", ", known)}")
            : [.. all.Where(item => namesOf(item).Intersect(wanted).Any())];
    }
}
