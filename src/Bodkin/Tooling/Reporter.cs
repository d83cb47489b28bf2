using System.Globalization;
using Bodkin.Calls;
using Bodkin.Host;
using Bodkin.Processes;
using Bodkin.Reports;

namespace Bodkin.Tooling;

/// <summary>The tool's report through the life of a process, and the lines that close a run.</summary>
internal sealed class Reporter(ToolSettings settings)
{
    private readonly List<string> _warnings = [];
    private long _lengthBeforeEnd;

    public string? Summary { get; set; }

    public ReportFile File => field ??= settings.Options.Report is OsString name
        ? new ReportFile(id => Expand(name, id))
        : throw new InvalidOperationException("This tool has no report.");

    private ReportFile? AnyFile => settings.HasReport ? File : null;

    /// <summary>Opens the report, or takes it over.</summary>
    /// <param name="descriptor">The report, if the injector or the program before an exec has it open; or -1.</param>
    /// <param name="program">The files that the report must not overwrite, if this is the run's first program.</param>
    public void Open(int descriptor, FileId[]? program)
    {
        AnyFile?.IsShared = settings.SharesReport;

        // A program that is executed later may have another standard output, which is not the user's.
        settings.RunInfo.SharedReport = AnyFile is { IsShared: true } or { IsInherited: true } ? File : null;
        if (descriptor >= 0)
        {
            AnyFile?.Adopt(descriptor);
        }
        else if (program is not null)
        {
            AnyFile?.OpenFirst(program);
        }
        else
        {
            OpenNext();
        }
    }

    /// <summary>
    /// In the injector: opens the report for a process, which may have fewer rights. Returns its descriptor, or -1.
    /// What the tool has written so far is left out, since the tool starts again in that process.
    /// </summary>
    public int OpenFor(int process, FileId program)
    {
        if (settings.Options.Report is not OsString name)
        {
            return -1;
        }

        var report = new ReportFile(_ => Expand(name, $"{process}")) { IsShared = settings.SharesReport };
        report.OpenFirst([program]);
        return report.Descriptor;
    }

    /// <summary>A child may have given up the right to create files. It still runs, as it would natively.</summary>
    public void OpenNext()
    {
        try
        {
            AnyFile?.OpenNext();
        }
        catch (FailureException failure)
        {
            Failure.Say(failure.Message);
        }
    }

    public void Flush() => AnyFile?.FlushWriter();

    /// <summary>Notes the length before the exit callbacks, in case they are for an exec that then fails.</summary>
    public void NoteLength()
    {
        Flush();
        _lengthBeforeEnd = AnyFile?.Length ?? 0;
    }

    public void Rewind() => AnyFile?.SetLength(_lengthBeforeEnd);

    /// <summary>Keeps a reason why the report lacks something, for <see cref="Conclude"/>.</summary>
    public void Warn(string reason) => _warnings.Add(reason);

    /// <summary>Completes the report, and in the first process says what the user has asked to be told.</summary>
    public void Conclude(Engine engine, Ending ending)
    {
        Flush();
        string[] warnings = [.. _warnings];
        _warnings.Clear();
        if (!settings.RunInfo.IsFirstProcess)
        {
            return;
        }

        // What a wrapper's report lacks may well be in that of the program that it executes.
        foreach (string warning in ending == default ? [] : warnings)
        {
            Failure.Say($"warning: {OsString.FromText(warning)}");
        }

        Array.ForEach(settings.Options.Explains ? RoutineCode.Explain() : [], Failure.Say);
        Array.ForEach(settings.Options.ShowsStats ? Statistics(engine) : [], Failure.Say);
        if (settings.HasReport && Failure.StandardError is EngineFile errors && Files.IsTerminal(errors.Descriptor))
        {
            string result = Summary is null
                ? $"report in {File.Path}"
                : $"{OsString.FromText(Summary)} (report in {File.Path})";
            Failure.Say(ending == default && !settings.Options.FollowsExec ? $"{result}, up to an exec" : result);
        }
    }

    private static string[] Statistics(Engine engine) =>
    [
        $"traces {engine.Translator.Traces}",
        $"instructions translated {engine.Translator.Instructions}",
        $"cache bytes {engine.Space.Cache.BytesEmitted}",
        $"cache flushes {engine.Space.Cache.Flushes}",
        $"managed bytes allocated {GC.GetTotalAllocatedBytes(precise: true)}",
        string.Create(
            CultureInfo.InvariantCulture, $"translation time {engine.Translator.Time.TotalMilliseconds:F1} ms"),
    ];

    private OsString Expand(OsString name, string process) =>
        new OsString(name.Raw.Replace("%p", process, StringComparison.Ordinal)).Within(settings.RunInfo.Folder);
}
