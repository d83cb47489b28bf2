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
    /// <param name="followsExec">Whether the tool follows exec unless it is told not to.</param>
    public CommonOptions(ToolArguments arguments, string? defaultReport, bool followsExec)
    {
        Report = defaultReport is null ? null
            : arguments.Value(
                "-o", "FILE", $"Write the report to FILE; %p is the process id (default: {defaultReport})")
                ?? OsString.FromText(defaultReport);

        OnlyImages = arguments.Parsed<string>(
            "--only-image", "Show the tool only the images whose name or path matches", "GLOB");
        OnlyRoutines =
            arguments.Parsed<string>("--only-routine", "Show the tool only the routines whose name matches", "GLOB");
        const string SkipHelp = "Show the tool nothing until the first thread has run N instructions";
        Skip = Number("--skip", "N", SkipHelp, 0, long.MaxValue) ?? 0;
        Length = Number("--length", "N", "Show the tool nothing after N more", 0, long.MaxValue);
        const string ProcessHelp = "Attach to a running process, in place of starting a program";
        Process = (int?)Number("--pid", "N", ProcessHelp, 1, int.MaxValue);
        Process ??= arguments.Parsed<int>("-pid", help: null) is [.., int pins] ? pins : null;
        const string DurationHelp = "With --pid, detach after this long";
        if (arguments.Parsed<double>("--duration", DurationHelp, "SECONDS") is [.., double time])
        {
            Duration = time is >= 0 and <= int.MaxValue ? TimeSpan.FromSeconds(time) : null;
            if (Duration is null || Process is null)
            {
                arguments.Reject(Process is null ? "--duration needs --pid" : "--duration takes a number of seconds");
            }
        }

        string cacheHelp = $"Flush the code cache when it holds this much (default: {DefaultCacheMebibytes})";
        CacheSize =
            (ulong)(Number("--cache-size", "MIB", cacheHelp, 1, MaxCacheMebibytes) ?? DefaultCacheMebibytes) << 20;
        Handover = arguments.Value(Handover.Option, "STATE", help: null) is OsString state
            ? Handover.Parse(state.Raw)
            : null;
        const string FollowHelp = "Instrument the programs that this one executes too";
        const string NoFollowHelp = "Let the programs that this one executes run natively";
        FollowsExec = (arguments.Flag("--follow-exec", followsExec ? null : FollowHelp) || followsExec)
            & !arguments.Flag("--no-follow-exec", followsExec ? NoFollowHelp : null);
        Probes = arguments.Flag("--probe", "Run the program natively, and patch only the routines that the tool wants");
        ShowsStats = arguments.Flag("--stats", "Print the engine's statistics on stderr at the end");
        Explains = arguments.Flag("--explain", "Print at the end how each analysis routine was called, and why");
        ShowsHelp = arguments.Flag("--help", "Show this help") | arguments.Flag("-h", help: null);

        long? Number(string name, string placeholder, string help, long least, long most)
        {
            long? value = arguments.Parsed<long>(name, help, placeholder) is [.., long last] ? last : null;
            if (value < least || value > most)
            {
                arguments.Reject(most == long.MaxValue
                    ? $"{name} cannot be below {least}"
                    : $"{name} must be from {least} to {most}");
            }

            return value;
        }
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

    public Handover? Handover { get; }

    public bool FollowsExec { get; }

    public bool Probes { get; }

    public bool ShowsStats { get; }

    public bool ShowsHelp { get; }
}
