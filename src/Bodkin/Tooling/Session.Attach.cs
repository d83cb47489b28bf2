using System.Diagnostics.CodeAnalysis;
using Bodkin.Attach;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Processes;
using Bodkin.Reports;

namespace Bodkin.Tooling;

// With --pid the tool starts twice: in the command, which goes no further than here, and then inside the process.
internal sealed partial class Session
{
    private readonly InjectedFiles? _arrival;

    public bool IsAttached => _arrival is not null;

    /// <summary>The engine's stay in this process, if a command is waiting for its end.</summary>
    public Attachment? Attachment { get; private set; }

    public OsString[] Command => _arrival?.InjectionArguments.Command ?? Arguments.Program;

    public void Detach()
    {
        RequireCache("detach");
        DetachRequest request = Engine.Detach;
        if (!IsAttached && !Loader.CanHandOverBreak)
        {
            Failure.Say("warning: cannot detach: this kernel was built without CONFIG_CHECKPOINT_RESTORE");
            return;
        }

        request.Make();
    }

    [DoesNotReturn]
    private void Attach()
    {
        if (_arrival is null)
        {
            Injector.Run(Options.Process!.Value, Options.Duration, OpenReportFor);
        }

        (RunInfo.Link, RunInfo.Executable) = (_arrival.Link, _arrival.Executable);
        var takeover = new Takeover(_arrival, RunInfo, Translation, new EngineEvents(this, Options));
        (_engine, Program) = (takeover.Engine, new LoadedProgram { Auxiliary = _arrival.InjectionArguments.Auxiliary });
        foreach (RunningImage image in takeover.Images)
        {
            Images.AddMapping(image.Descriptor, image.Code.Range.Start, image.Code.Offset, image.Role);
            Files.Close(image.Descriptor);
        }

        Images.AddVdso();
        RunInfo.SharedReport = SharesReport ? AnyReport : null;
        RunInfo.SharedReport?.IsShared = true;
        AnyReport?.Adopt(_arrival.Report);
        takeover.Start(BeginVisit);
    }

    // The command opens it, since the process may have fewer rights. What the tool has written so far is left out.
    private int OpenReportFor(int process, FileId program)
    {
        if (Options.Report is not OsString name)
        {
            return -1;
        }

        OsString path = new OsString(name.Raw.Replace("%p", $"{process}", StringComparison.Ordinal));
        var report = new ReportFile(_ => path.Within(RunInfo.Folder)) { IsShared = SharesReport };
        report.OpenFirst([program]);
        return report.Descriptor;
    }

    private void BeginVisit()
    {
        Attachment = new Attachment(Engine, RunInfo.Link!, Detach);
        Crash.Rescue = () =>
        {
            Attachment?.NoteFailure();
            Detach();
        };
    }
}
