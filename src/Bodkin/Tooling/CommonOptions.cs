using System.Globalization;
using Bodkin.CommandLine;
using Bodkin.Processes;

namespace Bodkin.Tooling;

/// <summary>The options that every tool has.</summary>
internal sealed class CommonOptions
{
    private const int DefaultCacheMebibytes = 256;
    private const int MaxCacheMebibytes = 768;

    /// <param name="arguments">The command line.</param>
    /// <param name="defaultReport">The report's name without <c>-o</c>, or null for a tool that writes none.</param>
    public CommonOptions(ToolArguments arguments, string? defaultReport)
    {
        Report = defaultReport is null ? null
            : arguments.Value("-o", "FILE", $"Write the report to FILE; %p is the process id (default: {defaultReport})")
                ?? OsString.FromText(defaultReport);

        OsString? cacheSize = arguments.Value("--cache-size", "MIB", $"Flush the code cache when it holds this much (default: {DefaultCacheMebibytes})");
        int mebibytes = DefaultCacheMebibytes;
        if (cacheSize is OsString given
            && !(int.TryParse(given.Raw, CultureInfo.InvariantCulture, out mebibytes) && mebibytes is >= 1 and <= MaxCacheMebibytes))
        {
            arguments.Reject($"--cache-size takes a number of MiB from 1 to {MaxCacheMebibytes}, not '{given}'");
        }

        CacheSize = (ulong)mebibytes << 20;
        Handover = arguments.Value(Handover.Option, "STATE", help: null) is OsString state ? Handover.Parse(state.Raw) : null;
        FollowsExec = arguments.Flag("--follow-exec", "Instrument the programs that this one executes too");
        ShowsStats = arguments.Flag("--stats", "Print the engine's statistics on stderr at the end");
        ShowsHelp = arguments.Flag("--help", "Show this help") | arguments.Flag("-h", help: null);
    }

    public OsString? Report { get; }

    public ulong CacheSize { get; }

    public Handover? Handover { get; }

    public bool FollowsExec { get; }

    public bool ShowsStats { get; }

    public bool ShowsHelp { get; }
}
