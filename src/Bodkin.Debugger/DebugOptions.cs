namespace Bodkin.Debugger;

/// <summary>The options about debugging that every tool has.</summary>
internal sealed class DebugOptions
{
    public DebugOptions(Tool tool)
    {
        bool stops = tool.Flag("--debug", "Hold the program until gdb or lldb connects and continues it");
        bool runs = tool.Flag("--debug-enable", "Run at once, and let a debugger connect at any time");
        Mode = stops ? DebugMode.StopAtEntry : runs ? DebugMode.RunAtOnce : DebugMode.Off;
        Port = tool.Options<ushort>("--debug-port", "Listen for the debugger on port N, not on any free one")
            is [.., ushort port] ? port : default;
        AllowsRemote = tool.Flag("--debug-remote", "Let anyone on another machine connect, and so run any code");
        IsSilent = tool.Flag("--debug-silent", "Do not say how to connect");
        NoticeFile = tool.Options<string>("--debug-notice FILE", "Say how to connect in this file, not on stderr")
            is [.., string file] ? file : null;
        Excluded = tool.Options<string>("--debug-exclude NAME", "With --follow-exec, do not debug such programs");
    }

    public DebugMode Mode { get; set; }

    public ushort Port { get; set; }

    public bool AllowsRemote { get; set; }

    public bool IsSilent { get; set; }

    public string? NoticeFile { get; }

    public IReadOnlyList<string> Excluded { get; }
}
