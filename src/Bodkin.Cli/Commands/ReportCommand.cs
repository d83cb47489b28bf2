namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin report</c>.</summary>
internal static class ReportCommand
{
    public static void Run(OsString[] _) => throw Help.Mistake("'bodkin report' is not built yet.");
}
