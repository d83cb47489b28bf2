namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin gpu</c>.</summary>
internal static class GpuCommand
{
    public static void Run(OsString[] _) => throw Help.Mistake("'bodkin gpu' is not built yet.");
}
