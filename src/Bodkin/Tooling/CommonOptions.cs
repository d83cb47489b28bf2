using Bodkin.CommandLine;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.Tooling;

/// <summary>The options that every tool has.</summary>
internal sealed class CommonOptions
{
    private const int DefaultCacheMebibytes = 256;
    private const int MaxCacheMebibytes = 768;

    // About where a program's code outgrows the processor's predictor of indirect jumps.
    private const int DefaultPairsCallsAfter = 500_000;

    /// <param name="arguments">The command line.</param>
    /// <param name="defaultReport">The report's name without <c>-o</c>, or null for a tool that writes none.</param>
    /// <param name="followsExec">Whether the tool follows exec unless it is told not to.</param>
    public CommonOptions(ToolArguments arguments, string? defaultReport, bool followsExec)
    {
        (OptionGroup outer, arguments.Group) = (arguments.Group, OptionGroup.Engine);
        Report = defaultReport is null ? null
            : arguments.Output($"Write the report to FILE; %p is the process id (default: {defaultReport})")
                ?? OsString.FromText(defaultReport);

        OnlyImages =
            arguments.Parsed<string>("--only-image GLOB", "Show the tool only the images whose name or path matches");
        OnlyRoutines =
            arguments.Parsed<string>("--only-routine GLOB", "Show the tool only the routines whose name matches");
        const string SkipHelp = "Show the tool nothing until the first thread has run N instructions";
        Skip = arguments.Number("--skip", SkipHelp, most: long.MaxValue) ?? 0;
        Length = arguments.Number("--length", "Show the tool nothing after N more", most: long.MaxValue);
        Process = (int?)arguments.Number("--pid", "Attach to a running process, in place of starting a program", 1);
        Process ??= arguments.Parsed<int>("-pid", help: null) is [.., int pins] ? pins : null;
        if (arguments.Parsed<double>("--duration SECONDS", "With --pid, detach after this long") is [.., double time])
        {
            Duration = time is >= 0 and <= int.MaxValue ? TimeSpan.FromSeconds(time) : null;
            if (Duration is null || Process is null)
            {
                arguments.Reject(Process is null ? "--duration needs --pid" : "--duration takes a number of seconds");
            }
        }

        string cacheHelp = $"Flush the code cache when it holds this much (default: {DefaultCacheMebibytes})";
        long? mebibytes = arguments.Number("--cache-size MIB", cacheHelp, 1, MaxCacheMebibytes);
        CacheSize = (ulong)(mebibytes ?? DefaultCacheMebibytes) << 20;
        string pairHelp = "Use the processor's own calls and returns once N instructions are translated "
            + $"(default: {DefaultPairsCallsAfter})";
        PairsCallsAfter =
            arguments.Number("--pair-calls-after", pairHelp, most: long.MaxValue) ?? DefaultPairsCallsAfter;
        const string TuneHelp = "Emit the code that suits this maker's processors (default: this processor's maker)";
        if (arguments.Value("--tune-for amd|intel", TuneHelp) is OsString maker)
        {
            TunesFor = maker.Raw switch { "amd" => CpuVendor.Amd, "intel" => CpuVendor.Intel, _ => null };
            if (TunesFor is null)
            {
                arguments.Reject($"--tune-for takes amd|intel, not '{maker}'");
            }
        }

        Handover = arguments.Value($"{Handover.Option} STATE", help: null) is OsString state
            ? Handover.Parse(state.Raw)
            : null;
        const string FollowHelp = "Instrument the programs that this one executes too";
        const string NoFollowHelp = "Let the programs that this one executes run natively, without a warning";
        bool asksToFollow = arguments.Flag("--follow-exec", followsExec ? null : FollowHelp) || followsExec;
        Execs = arguments.Flag("--no-follow-exec", NoFollowHelp) ? ExecPolicy.RunNatively
            : asksToFollow ? ExecPolicy.Follow
            : ExecPolicy.WarnAndRunNatively;
        Probes = arguments.Flag("--probe", "Run the program natively, and patch only the routines that the tool wants");
        ShowsStats = arguments.Flag("--stats", "Print the engine's statistics on stderr at the end");
        WritesPerfMap = arguments.Flag("--perf-map", "Name the translated code for perf, in /tmp/perf-PID.map");
        Explains = arguments.Flag("--explain", "Print at the end how each analysis routine was called, and why");
        ShowsHelp = arguments.AsksForHelp();
        arguments.Group = outer;
    }

    public IReadOnlyList<string> OnlyImages { get; }

    public IReadOnlyList<string> OnlyRoutines { get; }

    public long Skip { get; }

    public long? Length { get; }

    /// <summary>The process to attach to.</summary>
    public int? Process { get; }

    public TimeSpan? Duration { get; }

    public bool Explains { get; }

    public OsString? Report { get; }

    public ulong CacheSize { get; }

    public long PairsCallsAfter { get; }

    public CpuVendor? TunesFor { get; }

    public Handover? Handover { get; }

    public ExecPolicy Execs { get; }

    public bool FollowsExec => Execs == ExecPolicy.Follow;

    public bool Probes { get; }

    public bool ShowsStats { get; }

    public bool WritesPerfMap { get; }

    public bool ShowsHelp { get; }
}
