using Bodkin.Debugger;

namespace Bodkin.Tools.Debugging;

/// <summary>The stock tools that serve a debugger.</summary>
internal static class DebuggingTools
{
    public static StockTool[] All =>
    [
        new("debug", "Wait for gdb or lldb, and add commands that stop on loads and stores.", SetUp, HasReport: false),
    ];

    private static void SetUp(Tool tool)
    {
        IReadOnlyList<ushort> ports = tool.Options<ushort>("--port", "The same as --debug-port");
        bool counts = tool.Flag("--counts", "Count instructions, for 'monitor break if icount' and 'mcount'");
        bool prefetches = tool.Flag("--count-prefetches", "Let prefetches count towards mcount");
        bool emptyRepeats = tool.Flag("--count-empty-repeats", "Let a REP with a count of zero count towards mcount");
        int limit =
            tool.Option("--trace-limit", "Keep the last N entries of the trace log", new ShellOptions().TraceLimit);
        if (limit < 1)
        {
            tool.RejectOptions("--trace-limit cannot be below 1");
        }

        DebugServer server = DebugServer.Of(tool);
        server.Mode = server.Mode == DebugMode.Off ? DebugMode.StopAtEntry : server.Mode;
        server.Port = ports is [.., ushort port] ? port : server.Port;
        new DebugShell(tool).Enable(new ShellOptions
        {
            EnablesCounts = counts || prefetches || emptyRepeats,
            CountsPrefetches = prefetches,
            CountsEmptyRepeats = emptyRepeats,
            TraceLimit = limit,
        });
    }
}
