namespace Bodkin.Tests.Reports;

/// <summary>Runs probes/actions.c, in which each "work" is a million instructions.</summary>
public abstract class ReportTest : ScratchTest
{
    private protected const string DefaultReport = "inscount.out";

    private const long InstructionsPerWork = 1_000_000;

    private protected Command Actions(string actions) => Command([Probes.Actions, .. actions.Split(' ')]);

    private protected long WorkIn(string report) => Product.ReadCount(Scratch[report]) / InstructionsPerWork;

    /// <summary>The folder holds these reports, each with that much work, and no other file.</summary>
    private protected void ExpectReports(params (string Name, long Work)[] reports)
    {
        Assert.Equal(reports.Select(report => report.Name).Order(StringComparer.Ordinal), Scratch.Files());
        Assert.Equal(reports, reports.Select(report => (report.Name, WorkIn(report.Name))));
    }
}
