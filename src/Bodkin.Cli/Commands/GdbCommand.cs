namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin gdb</c>.</summary>
internal static class GdbCommand
{
    public static void Run(OsString[] _) => throw Help.Mistake("'bodkin gdb' is not built yet.");
}
