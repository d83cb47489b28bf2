using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;
using Bodkin.CommandLine;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Processes;
using Bodkin.Reports;
using Bodkin.Translation;

namespace Bodkin.Tooling;

/// <summary>One run of one tool: it starts the engine, passes its events on to the tool, and looks after the report.</summary>
internal sealed class Session : IToolEvents
{
    private const int ReportBufferSize = 32 << 10;

    private readonly CommonOptions _options;
    private readonly Origin _origin;
    private readonly ReportFile? _report;
    private Engine? _engine;
    private long _lengthBeforeExec;

    public Session(ToolArguments arguments, CommonOptions options)
    {
        _options = options;
        Handover? handover = options.Handover;
        OsString[] own = Invocation.Arguments[..^Math.Min(arguments.CountFromSeparator, Invocation.Arguments.Length)];
        _origin = new Origin(
            handover?.Folder ?? Files.WorkingDirectory(),
            handover?.IsFirstProcess == false ? 0 : Kernel.ProcessId,
            handover is null ? own : own[..^1],
            options.FollowsExec);
        if (options.Report is OsString name)
        {
            _report = new ReportFile(id => new OsString(name.Raw.Replace("%p", id, StringComparison.Ordinal)).Within(_origin.Folder));
        }
    }

    public required ThreadData ThreadData { get; init; }

    public required Action<DecodedTrace> OnTrace { get; init; }

    /// <summary>Returns the result in a few words, if the tool has any.</summary>
    public required Func<Ending, string?> OnExit { get; init; }

    /// <summary>The report. It is made on first use, since its buffer takes a while to clear.</summary>
    public StreamWriter Output => _output ??= new StreamWriter(
        _report ?? throw new InvalidOperationException("This tool has no report."), new UTF8Encoding(false), ReportBufferSize);

    private StreamWriter? _output;

    [DoesNotReturn]
    public void Run(OsString[] command)
    {
        Handover? handover = _options.Handover;
        Failure.StandardError = handover is null ? EngineFile.CopyOf(Files.StandardError)
            : handover.StandardError >= 0 ? EngineFile.Adopt(handover.StandardError)
            : null;
        var launcher = new Launcher(command, handover, _origin, _options.CacheSize, this);
        _engine = launcher.Engine;
        if (handover is null)
        {
            _report?.OpenFirst(launcher.ProgramFiles);
        }
        else
        {
            OpenNextReport();
        }

        launcher.Start();
    }

    public void Instrument(DecodedTrace trace)
    {
        try
        {
            OnTrace(trace);
        }
        catch (Exception problem)
        {
            throw new ToolException(problem);
        }
    }

    public void ThreadStarted(GuestThread thread) => ThreadData.Add(thread);

    public void ThreadEnded(GuestThread thread) => ThreadData.Keep(thread);

    public void Forking() => _output?.Flush();

    public void BecameForkedChild(GuestThread thread)
    {
        // A daemon that closes its streams must not leave whoever reads them waiting.
        Failure.StandardError?.Close();
        Failure.StandardError = null;
        ThreadData.Restart(thread);
        OpenNextReport();
    }

    public void ProgramEnded(Ending ending)
    {
        _output?.Flush();
        _lengthBeforeExec = _report?.Length ?? 0;
        string? result;
        try
        {
            result = OnExit(ending);
        }
        catch (Exception problem)
        {
            throw new ToolException(problem);
        }

        _output?.Flush();
        if (!_origin.IsFirstProcess)
        {
            return;
        }

        if (_options.ShowsStats)
        {
            ShowStats(_engine!);
        }

        if (_report is not null && Failure.StandardError is EngineFile errors && Files.IsTerminal(errors.Descriptor))
        {
            string hint = ending == default && !_options.FollowsExec ? "; it now executes another program, which --follow-exec would include" : "";
            Failure.Say(result is null ? $"report in {_report.Path}{hint}" : $"{result} (report in {_report.Path}){hint}");
        }
    }

    public void ExecFailed() => _report?.SetLength(_lengthBeforeExec);

    private static void ShowStats(Engine engine)
    {
        Failure.Say($"traces {engine.Translator.Traces}");
        Failure.Say($"instructions translated {engine.Translator.Instructions}");
        Failure.Say($"cache bytes {engine.Space.Cache.BytesEmitted}");
        Failure.Say($"cache flushes {engine.Space.Cache.Flushes}");
        Failure.Say(string.Create(CultureInfo.InvariantCulture, $"translation time {engine.Translator.Time.TotalMilliseconds:F1} ms"));
    }

    // A child may have given up the right to create files. It still runs, as it would natively.
    private void OpenNextReport()
    {
        try
        {
            _report?.OpenNext();
        }
        catch (FailureException failure)
        {
            Failure.Say(failure.Message);
        }
    }
}
