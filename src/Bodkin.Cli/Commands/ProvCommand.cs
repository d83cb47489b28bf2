namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin prov</c>.</summary>
internal static class ProvCommand
{
    public static void Run(OsString[] _) => throw Help.Mistake("'bodkin prov' is not built yet.");
}
