namespace Bodkin.Profiles;

/// <summary>The form of a report.</summary>
public enum ReportFormat
{
    /// <summary>Totals, and the ranked findings with their paths and source lines.</summary>
    Text,

    /// <summary>For KCachegrind and callgrind_annotate.</summary>
    Callgrind,

    /// <summary>For pprof.</summary>
    Pprof,

    /// <summary>A line for each stack of function names, for flame graphs.</summary>
    Folded,

    /// <summary>Chrome's trace events, for Perfetto, with the metric in place of time.</summary>
    Chrome,

    /// <summary>Everything, for scripts.</summary>
    Json,

    /// <summary>The tree of calls, for Graphviz.</summary>
    Dot,

    /// <summary>One page that needs nothing else.</summary>
    Html,
}

/// <summary>What a report is to show.</summary>
public sealed record ReportOptions
{
    /// <summary>
    /// How many findings or paths to list, or nodes to draw; 0 for all. Unless set, the format chooses.
    /// </summary>
    public int? Top { get; init; }

    /// <summary>How many steps of each path to show; 0 for all. Unless set, the format chooses.</summary>
    public int? Depth { get; init; }

    /// <summary>The name of the metric to rank by, or to write in a format that holds one.</summary>
    public string? Metric { get; init; }
}
