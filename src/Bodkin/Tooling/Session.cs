using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using System.Text;
using Bodkin.Attach;
using Bodkin.Calls;
using Bodkin.CommandLine;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Reports;
using Bodkin.Translation;

namespace Bodkin.Tooling;

/// <summary>One run of one tool: its command line, its engine and its report. A process has only one.</summary>
internal sealed partial class Session
{
    private static Session? s_instance;

    private Engine? _engine;
    private long _lengthBeforeEnd;

    public Session(string[] arguments)
    {
        s_instance = !Invocation.IsBootstrapped
            ? throw new InvalidOperationException("A tool must be built by Bodkin: run 'bodkin FILE.cs -- PROGRAM'.")
            : s_instance is not null ? throw new InvalidOperationException("A process can have only one tool.")
            : this;
        Invocation.RevealEnvironment();
        _arrival = Bootstrap.InjectionArguments == 0 ? null : new InjectedFiles();
        Arguments = new ToolArguments(ToolArguments.Recover(arguments));
        RoutineCalls = new RoutineCalls(this);
    }

    public static Session Instance => s_instance ?? throw new InvalidOperationException("There is no tool yet.");

    public string Name { get; set; } = "";

    public bool HasReport { get; set; } = true;

    public string? DefaultReport { get; set; }

    public string? Summary { get; set; }

    public bool FollowsExec { get; set; }

    public bool SharesReport { get; set; }

    public bool GeneratesCode { get; set; }

    public ToolArguments Arguments { get; }

    public Callbacks Callbacks { get; } = new();

    public ThreadTable Threads { get; } = new();

    public ImageTable Images { get; } = new();

    public HelperThreads Helpers { get; } = new();

    public RoutineCalls RoutineCalls { get; }

    public LoadedProgram Program { get => _engine is null ? throw NotStarted() : field; set; }

    public Engine Engine => _engine ?? throw NotStarted();

    public RunInfo RunInfo => field ??= RunInfo.Of(Arguments.CountFromSeparator, Options.Handover, Options.FollowsExec);

    public bool IsFollowed => Options.Handover is not null;

    public ReportFile Report => field ??= Options.Report is OsString name
        ? new ReportFile(id => new OsString(name.Raw.Replace("%p", id, StringComparison.Ordinal)).Within(RunInfo.Folder))
        : throw new InvalidOperationException("This tool has no report.");

    private CommonOptions Options =>
        field ??= new CommonOptions(Arguments, HasReport ? DefaultReport ?? $"{Name}.out" : null, FollowsExec);

    private ReportFile? AnyReport => HasReport ? Report : null;

    private TranslationOptions Translation =>
        new(Options.CacheSize, Options.PairsCallsAfter, IsTimed: Options.ShowsStats, StealsRegisters: GeneratesCode);

    [DoesNotReturn]
    public void Run(string description)
    {
        string executable = Invocation.Arguments[0].FileName.Text;
        string command = executable == Name ? Name : $"{executable} {Name}";
        if (Options.ShowsHelp)
        {
            Files.WriteAll(Files.StandardOutput, Encoding.UTF8.GetBytes(Arguments.Help(command, description)));
            Failure.ExitProcess(0);
        }

        Handover? handover = Options.Handover;
        bool attaches = Options.Process is not null && handover is null;
        Arguments.Check(command, needsProgram: !attaches);
        CheckProbes();
        Cpu.TunedFor = Options.TunesFor ?? Cpu.Vendor;
        if (attaches)
        {
            Attach();
        }

        Failure.StandardError = handover is null ? EngineFile.CopyOf(Files.StandardError)
            : handover.StandardError >= 0 ? EngineFile.Adopt(handover.StandardError)
            : null;
        var launcher =
            new Launcher(Arguments.Program, handover, RunInfo, Translation, new EngineEvents(this, Options));
        _engine = launcher.Engine;
        RunInfo.SharedMemory = handover?.SharedMemory >= 0 ? Reports.SharedMemory.Adopt(handover.SharedMemory) : null;
        RunInfo.SharedReport = SharesReport ? AnyReport : null;
        RunInfo.SharedReport?.IsShared = true;
        if (handover is null)
        {
            AnyReport?.OpenFirst(launcher.ProgramFiles);
        }
        else if (handover.SharedReport >= 0)
        {
            Report.Adopt(handover.SharedReport);
        }
        else
        {
            OpenNextReport();
        }

        if (handover?.Link >= 0)
        {
            RunInfo.Link = EngineFile.Adopt(handover.Link);
            BeginVisit();
        }

        RunProbed(launcher.Thread, launcher.SystemCalls);
        launcher.Start();
    }

    public nint SharedMemory(long size)
    {
        lock (Engine.Space.Lock)
        {
            return (RunInfo.SharedMemory ??= Reports.SharedMemory.Create(size)).Address;
        }
    }

    public void RequireNotStarted(string what)
    {
        if (_engine is not null)
        {
            throw new InvalidOperationException($"A tool can only {what} before it calls Run.");
        }
    }

    public void RequireOutsideCallback(string what)
    {
        if (Engine.Space.Lock.IsHeldByCurrentThread)
        {
            throw new InvalidOperationException($"A callback cannot {what}; an analysis routine can.");
        }
    }

    /// <summary>Discards the translations of a range, or all.</summary>
    public void Reinstrument(AddressRange? range)
    {
        lock (Engine.Space.Lock)
        {
            if (range is null)
            {
                Engine.Space.Cache.Flush();
            }
            else
            {
                Engine.Space.Cache.Invalidate(range.Value);
            }
        }
    }

    public void BecomeChild()
    {
        // A daemon that closes its streams must not leave whoever reads them waiting.
        Failure.StandardError?.Close();
        Failure.StandardError = null;
        RunInfo.Link?.Close();
        (RunInfo.Link, Attachment) = (null, null);
        OpenNextReport();
    }

    public void FlushReport() => AnyReport?.FlushWriter();

    /// <summary>
    /// Notes how far the report had got before the program's end, which an exec that fails calls off.
    /// </summary>
    public void MarkReport()
    {
        FlushReport();
        _lengthBeforeEnd = AnyReport?.Length ?? 0;
    }

    public void RewindReport() => AnyReport?.SetLength(_lengthBeforeEnd);

    /// <summary>Completes the report, and in the first process says what the user has asked to be told.</summary>
    public void Conclude(Ending ending, string? unmatchedOption)
    {
        FlushReport();
        if (!RunInfo.IsFirstProcess)
        {
            return;
        }

        string[] warnings = unmatchedOption is null || ending == default
            ? []
            : [$"warning: {unmatchedOption} matched no code that ran"];
        string[] lines =
        [
            .. warnings,
            .. Options.Explains ? RoutineCode.Explain() : [],
            .. Options.ShowsStats ? Statistics() : [],
        ];
        Array.ForEach(lines, Failure.Say);
        if (HasReport && Failure.StandardError is EngineFile errors && Files.IsTerminal(errors.Descriptor))
        {
            string result = Summary is null
                ? $"report in {Report.Path}"
                : $"{OsString.FromText(Summary)} (report in {Report.Path})";
            Failure.Say(ending == default && !Options.FollowsExec
                ? $"{result}, up to an exec; --follow-exec would include the next program"
                : result);
        }
    }

    private static InvalidOperationException NotStarted() => new("The program has not started yet; use a callback.");

    private string[] Statistics() =>
    [
        $"traces {Engine.Translator.Traces}",
        $"instructions translated {Engine.Translator.Instructions}",
        $"cache bytes {Engine.Space.Cache.BytesEmitted}",
        $"cache flushes {Engine.Space.Cache.Flushes}",
        $"managed bytes allocated {GC.GetTotalAllocatedBytes(precise: true)}",
        string.Create(
            CultureInfo.InvariantCulture, $"translation time {Engine.Translator.Time.TotalMilliseconds:F1} ms"),
    ];

    // A child may have given up the right to create files. It still runs, as it would natively.
    private void OpenNextReport()
    {
        try
        {
            AnyReport?.OpenNext();
        }
        catch (FailureException failure)
        {
            Failure.Say(failure.Message);
        }
    }
}
