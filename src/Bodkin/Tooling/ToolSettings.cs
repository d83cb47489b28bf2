using Bodkin.CommandLine;
using Bodkin.Processes;
using Bodkin.Translation;

namespace Bodkin.Tooling;

/// <summary>What the tool and its command line have chosen for the run. <see cref="Tool"/> describes each.</summary>
internal sealed class ToolSettings(ToolArguments arguments)
{
    public ToolArguments Arguments => arguments;

    public string Name { get; set; } = "";

    public bool HasReport { get; set; } = true;

    public string? DefaultReport { get; set; }

    public bool FollowsExec { get; set; }

    public bool SharesReport { get; set; }

    public bool GeneratesCode { get; set; }

    public bool UsesProbes { get => field || Options.Probes; set; }

    /// <summary>The common options are declared on first use, since their defaults depend on the settings.</summary>
    public CommonOptions Options =>
        field ??= new CommonOptions(arguments, HasReport ? DefaultReport ?? $"{Name}.out" : null, FollowsExec);

    public RunInfo RunInfo => field ??= RunInfo.Of(arguments.CountFromSeparator, Options.Handover, Options.Execs);

    public TranslationOptions Translation =>
        new(Options.CacheSize, Options.PairsCallsAfter, IsTimed: Options.ShowsStats, StealsRegisters: GeneratesCode);

    public void RequireCache(string what)
    {
        if (UsesProbes)
        {
            throw new InvalidOperationException($"A tool cannot {what} in probe mode.");
        }
    }
}
