using Bodkin.Debugger.Shell;

namespace Bodkin.Debugger;

/// <summary>
/// The <c>monitor</c> commands that stop or log when memory is touched, a branch is taken or a count is reached. They
/// work by instrumentation, so the program never stops to have a condition tested.
/// </summary>
/// <param name="tool">The tool, before its <see cref="Tool.Run"/>.</param>
public sealed class DebugShell(Tool tool)
{
    private readonly DebugServer _server = DebugServer.Of(tool);
    private readonly ShellHelp _help = new();
    private bool _isEnabled;

    /// <summary>
    /// The address of the instruction before which a thread has stopped, and where it must not stop again as it goes
    /// on. The shell clears it once the thread is past.
    /// </summary>
    public PerThread<ulong> SkipOne { get; } = tool.PerThread<ulong>();

    /// <summary>
    /// Adds the commands to the tool's <see cref="DebugServer"/>. Call it before <see cref="Tool.Run"/>.
    /// </summary>
    /// <exception cref="InvalidOperationException">It has been called before.</exception>
    public void Enable(ShellOptions? options = null)
    {
        _isEnabled = !_isEnabled ? true : throw new InvalidOperationException("The shell is enabled already.");
        options ??= new ShellOptions();
        _help.AddOwn(options);
        var log = new TraceLog(options.TraceLimit);
        var watcher = new ShellWatcher(tool, _server, options, SkipOne, log);
        var locations = new LocationFinder(tool);
        var commands = new ShellCommands(locations.Find, options.EnablesCounts, _help, log, tool.StartFolder)
        {
            Changed = points =>
            {
                watcher.Watch(points);
                _server.Debuggee!.Reinstrument();
            },
        };
        _server.Hooks.Watchers.Add(watcher);
        _server.AddInterpreter(command => commands.Run(command.Text, command.Thread.Index));
    }

    /// <summary>Adds a heading to the help. A name that is there already keeps its number and description.</summary>
    /// <param name="name">The word that follows <c>help</c>.</param>
    /// <param name="description">What the list of categories says of it.</param>
    /// <param name="alreadyExists">Whether the name was there already.</param>
    public HelpCategory AddHelpCategory(string name, string description, out bool alreadyExists) =>
        _help.AddCategory(name, description, out alreadyExists);

    /// <summary>
    /// Adds a command to the help. The tool interprets it with <see cref="DebugServer.AddInterpreter"/>.
    /// </summary>
    /// <exception cref="ArgumentOutOfRangeException">There is no such category.</exception>
    public void AddHelpMessage(HelpCategory category, string command, string description) =>
        _help.Add(category, command, description);
}
