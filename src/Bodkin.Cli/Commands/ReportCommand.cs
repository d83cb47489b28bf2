using Bodkin.Profiles;

namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin report DIR</c>: shows what a profiler saved, without the program.</summary>
internal static class ReportCommand
{
    public static void Run(OsString[] arguments)
    {
        var line = new CommandArguments("bodkin report", arguments);
        OsString? output = line.Output("Where to write the report (default: standard output)");
        ReportFormat format = line.Format("The form of the report", ReportFormat.Text);
        var options = new ReportOptions
        {
            Top = (int?)line.Number("--top", "List this many findings or paths; 0 for all"),
            Depth = (int?)line.Number("--depth", "Show this many steps of a path; 0 for all"),
            Metric = line.Value("--metric NAME", "The metric to rank by, or to write in a format that holds one")?.Text,
        };
        OsString[]? operands = line.Finish(
            "Report what a profiler saved with --save. Several databases, such as those of ranks, are added up.",
            "[OPTIONS] DIR|FILE...",
            "db",
            "db -o report.html",
            "db/rank-0.bkdb --format folded");
        if (operands is null)
        {
            return;
        }

        string[] databases = SavedProfiles.Find(operands, "bodkin report DIR");
        if (format == ReportFormat.Pprof && output is null && Files.IsTerminal(Files.StandardOutput))
        {
            throw Help.Mistake("pprof's format is not text: name a file with -o");
        }

        using var destination = new CommandOutput(output, inputs: databases.Select(OsString.FromText));
        Profile profile = databases is [string only]
            ? Profile.Load(only)
            : SavedProfiles.Merge(databases, showsProgress: true, logsProgress: false);
        try
        {
            profile.Write(destination, format, options);
        }
        catch (ProfileException unknownMetric)
        {
            throw Help.Mistake(unknownMetric.Message);
        }

        destination.Complete();
    }
}
