using Bodkin.Profiles;

namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin report DIR</c>: shows what a profiler saved, without the program.</summary>
internal static class ReportCommand
{
    public static void Run(OsString[] arguments)
    {
        var line = new CommandArguments("bodkin report");
        CommandOption output = line.Option("-o", "FILE", "Where to write the report (default: standard output)");
        CommandOption format = line.Option(
            "--format",
            "NAME",
            "text, html, json, dot, callgrind, pprof, folded or chrome (default: by the ending of -o, or text)");
        CommandOption top = line.Option("--top", "N", "How many findings or paths to show; 0 for all");
        CommandOption depth = line.Option("--depth", "N", "How many steps of each path to show; 0 for all");
        CommandOption metric = line.Option("--metric", "NAME", "What to rank paths by (default: the tool's first)");
        OsString[]? operands = line.Parse(
            arguments,
            "Report what a profiler saved with --save. Several databases, such as those of ranks, are added up.",
            "[OPTIONS] DIR|FILE...",
            "db",
            "db -o report.html",
            "db/rank-0.bkdb --format folded");
        if (operands is null)
        {
            return;
        }

        ReportFormat chosen = format.Choice<ReportFormat>() ?? FormatOf(output.Value);
        var options = new ReportOptions { Top = top.Count(), Depth = depth.Count(), Metric = metric.Value?.Text };
        string[] databases = SavedProfiles.Find(operands, "bodkin report DIR");
        if (chosen == ReportFormat.Pprof && !output.IsGiven && Files.IsTerminal(Files.StandardOutput))
        {
            throw Help.Mistake("pprof's format is not text: name a file with -o");
        }

        using var destination = new CommandOutput(output.Value, inputs: databases.Select(OsString.FromText));
        Profile profile = databases is [string only] ? Profile.Load(only) : SavedProfiles.Merge(databases, _ => { });
        try
        {
            profile.Write(destination, chosen, options);
        }
        catch (ProfileException unknownMetric)
        {
            throw Help.Mistake(unknownMetric.Message);
        }

        destination.Complete();
    }

    private static ReportFormat FormatOf(OsString? file) => Path.GetExtension(file?.Raw)?.ToLowerInvariant() switch
    {
        ".html" or ".htm" => ReportFormat.Html,
        ".json" => ReportFormat.Json,
        ".dot" or ".gv" => ReportFormat.Dot,
        ".folded" => ReportFormat.Folded,
        ".pprof" => ReportFormat.Pprof,
        ".callgrind" => ReportFormat.Callgrind,
        _ => ReportFormat.Text,
    };
}
