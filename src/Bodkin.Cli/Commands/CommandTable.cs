namespace Bodkin.Cli.Commands;

/// <summary>The words after <c>bodkin</c> that name no tool.</summary>
internal static class CommandTable
{
    private static readonly (string Name, Action<OsString[]> Run)[] s_commands =
    [
        ("tools", Help.ShowTools),
        ("new", NewCommand.Run),
        ("build", BuildCommand.Run),
        ("gdb", GdbCommand.Run),
        ("gpu", GpuCommand.Run),
        ("report", ReportCommand.Run),
        ("merge", MergeCommand.Run),
        ("prov", ProvCommand.Run),
    ];

    public static IEnumerable<string> Names => s_commands.Select(command => command.Name);

    public static Action<OsString[]>? Find(string name) => Array.Find(s_commands, command => command.Name == name).Run;
}
