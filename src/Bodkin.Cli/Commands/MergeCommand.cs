namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin merge</c>.</summary>
internal static class MergeCommand
{
    public static void Run(OsString[] _) => throw Help.Mistake("'bodkin merge' is not built yet.");
}
