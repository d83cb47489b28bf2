namespace Bodkin.Profiles;

/// <summary>
/// What a run has found, apart from the program: a tree of contexts, and numbers about them. Fill one, then write it
/// as a report or save it as a database. It is not for several threads at once.
/// </summary>
/// <param name="tool">The name of the tool that makes it. Only profiles of one tool can be merged.</param>
public sealed class Profile(string tool)
{
    private readonly List<Metric> _metrics = [];

    /// <summary>The name of the tool that made it.</summary>
    public string Tool { get; } = tool;

    /// <summary>The process that it is of; after a merge, all of them.</summary>
    public IList<ProfiledProcess> Processes { get; } = [];

    /// <summary>Sentences that a reader must know, such as how it was sampled or that a limit was reached.</summary>
    public IList<string> Notes { get; } = [];

    /// <summary>The contexts and their locations.</summary>
    public ContextTree Contexts { get; } = new();

    /// <summary>The modules of its locations. Add the main program's location first, and it is the first.</summary>
    public IEnumerable<ProfileModule> Modules => Contexts.Locations
        .Select(location => location.Function.Module).Where(module => module.Path != "").Distinct();

    /// <summary>The metrics. A format that holds only one takes the first, unless it is told otherwise.</summary>
    public IReadOnlyList<Metric> Metrics => _metrics;

    /// <summary>The lists of findings. A profile without metrics gets one from each, where a format needs it.</summary>
    public IList<Findings> Findings { get; } = [];

    /// <summary>The totals, in the order in which reports show them.</summary>
    public IList<Total> Totals { get; } = [];

    /// <summary>The histograms.</summary>
    public IList<Histogram> Histograms { get; } = [];

    internal SourceExcerpts? Sources { get; set; }

    /// <summary>Reads a database. Its contexts have the handles of the run.</summary>
    /// <param name="path">Its file; or its folder, if it is the only one there or that of the first process.</param>
    /// <exception cref="ProfileException">It cannot be read, or is truncated, damaged or too new.</exception>
    public static Profile Load(string path)
    {
        string[] found = DatabaseFolder.Databases(path);
        return Database.Load(found is [string only] ? only
            : Array.Find(found, file => Path.GetFileName(file) == DatabaseFolder.MainFile)
                ?? throw new ProfileException($"{path.Escaped()} holds {found.Length} databases: name one of them"));
    }

    /// <summary>Adds a metric, which starts as zero for every context.</summary>
    /// <param name="name">What it measures.</param>
    /// <param name="unit"><c>count</c> or <c>bytes</c>.</param>
    public Metric AddMetric(string name, string unit = "count")
    {
        _metrics.Add(new Metric(Contexts, name, unit));
        return _metrics[^1];
    }

    /// <summary>Writes a report.</summary>
    /// <param name="output">Where it goes. It is left open.</param>
    /// <param name="format">Its form.</param>
    /// <param name="options">What it is to show.</param>
    /// <exception cref="ProfileException">The options name a metric that the profile does not have.</exception>
    public void Write(Stream output, ReportFormat format, ReportOptions? options = null) =>
        Report.Write(this, output, format, options ?? new ReportOptions());

    /// <summary>Prints a context's whole path as CCTLib does: a line for each step or inlined call.</summary>
    public void PrintPath(TextWriter output, uint handle) => new PathText(Contexts, output).Print(handle);
}
