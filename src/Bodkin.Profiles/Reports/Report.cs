using System.Text;

namespace Bodkin.Profiles;

/// <summary>A profile as the formats see it, with the user's options applied.</summary>
internal sealed class Report
{
    // Formats that spell out each stack grow with the square of a recursion's depth.
    private const long MaxDeepFrames = 64 << 20;
    private const int DefaultDepth = 1000;

    private readonly ReportOptions _options;
    private readonly OrderedDictionary<ProfileFunction, int> _functions = [];

    public Report(Profile profile, ReportOptions options)
    {
        (Profile, _options) = (profile, options);
        Metric[] all = profile.Metrics.Count > 0 ? [.. profile.Metrics] : Attribution.MetricsOf(profile);
        Metrics = [.. all.OrderBy(metric => metric.Name != options.Metric)];
        if (options.Metric is string name && !all.Any(metric => metric.Name == name))
        {
            string known = all.Length == 0 ? "none" : string.Join(", ", all.Select(metric => $"'{metric.Name}'"));
            throw new ProfileException($"there is no metric '{name}'; this profile has {known}".Escaped());
        }
    }

    public Profile Profile { get; }

    public ContextTree Contexts => Profile.Contexts;

    /// <summary>The metrics, with the chosen one first.</summary>
    public Metric[] Metrics { get; }

    /// <summary>
    /// The <see cref="Metrics"/>, or one that is all zeros if there are none, for a format that needs one.
    /// </summary>
    public Metric[] MetricsOrPlaceholder => Metrics.Length > 0 ? Metrics : [new Metric(Contexts, "nothing", "count")];

    public string Command => Profile.Processes.FirstOrDefault()?.Command ?? "";

    public static void Write(Profile profile, Stream output, ReportFormat format, ReportOptions options)
    {
        var report = new Report(profile, options);
        using var text = new StreamWriter(output, new UTF8Encoding(false), 64 << 10, leaveOpen: true);
        Action write = format switch
        {
            ReportFormat.Text => new TextReport(report, text).Write,
            ReportFormat.Callgrind => new CallgrindReport(report, text).Write,
            ReportFormat.Pprof => () => PprofReport.Write(report, output),
            ReportFormat.Folded => () => FoldedReport.Write(report, text),
            ReportFormat.Chrome => () => ChromeReport.Write(report, text),
            ReportFormat.Json => () => JsonReport.Write(report, text),
            ReportFormat.Dot => () => DotReport.Write(report, text),
            ReportFormat.Html => () => HtmlReport.Write(report, text),
            _ => throw new ArgumentOutOfRangeException(nameof(format)),
        };
        write();
    }

    public int Top(int byDefault) => Limit(_options.Top ?? byDefault);

    public int Depth(int byDefault) => Limit(_options.Depth ?? byDefault);

    /// <summary>The tree of calls between functions, whose keys are for <see cref="FunctionOf"/>.</summary>
    /// <param name="depth">Where to cut it.</param>
    /// <param name="showsMarkers">Whether threads and signals have nodes.</param>
    public CostTree CallTree(int depth = int.MaxValue, bool showsMarkers = false) => new(
        Contexts,
        MetricsOrPlaceholder,
        number => showsMarkers || Contexts.Locations[number].Kind == LocationKind.Instruction
            ? _functions.Number(Contexts.Locations[number].Function)
            : CostTree.Skipped,
        depth);

    public ProfileFunction FunctionOf(int key) => key switch
    {
        CostTree.Cut => new(ProfileModule.None, 0, CostTree.CutName),
        CostTree.Skipped => new(ProfileModule.None, 0, "all"),
        _ => _functions.GetAt(key).Key,
    };

    /// <summary>A tree for a format that spells out each stack. It is cut if the stacks would be enormous.</summary>
    public CostTree Stacks(IReadOnlyList<Metric> metrics, Func<int, int> keyOf)
    {
        var tree = new CostTree(Contexts, metrics, keyOf, Depth(byDefault: 0));
        return _options.Depth is null
            && tree.NodesWithCost.Sum(node => (long)Math.Max(0, tree.DepthOf(node) - DefaultDepth)) > MaxDeepFrames
                ? new CostTree(Contexts, metrics, keyOf, DefaultDepth)
                : tree;
    }

    /// <summary>The source lines of some locations: those saved with the profile, or else those on the disk.</summary>
    public SourceExcerpts SourcesOf(IEnumerable<Location> locations) =>
        Profile.Sources ?? SourceExcerpts.Read(locations.Distinct());

    /// <summary>A total's percentage of its whole, if it has one.</summary>
    public double? ShareOf(Total total) =>
        Profile.Totals.FirstOrDefault(other => other.Name == total.Whole) is Total whole
            ? Percent(total.Value, whole.Value)
            : null;

    public static double Percent(long part, long whole) => whole == 0 ? 0 : 100.0 * part / whole;

    private static int Limit(int count) => count <= 0 ? int.MaxValue : count;
}
