using System.Diagnostics.CodeAnalysis;
using Bodkin.Attach;
using Bodkin.Processes;

namespace Bodkin.Tooling;

/// <summary>
/// Takes over the running process that the <see cref="Injector"/> has started this engine in. With <c>--pid</c> the
/// tool is thus set up twice: in the command, which goes no further than injecting, and then here.
/// </summary>
internal sealed class AttachStartup : IStartup
{
    private readonly InjectedFiles _injected = new();

    public bool IsAttached => true;

    public OsString[] Command => _injected.InjectionArguments.Command;

    [DoesNotReturn]
    public void Start(Session session)
    {
        RunInfo run = session.Settings.RunInfo;
        (run.Socket, run.Executable) = (_injected.Socket, _injected.Executable);
        var takeover = new Takeover(_injected, run, session.Settings.Translation, new EngineEvents(session));
        session.Begin(takeover.Engine, takeover.SystemCalls, _injected.InjectionArguments.Auxiliary);
        foreach (RunningImage image in takeover.Images)
        {
            session.Images.AddMapping(image.Descriptor, image.Code.Range.Start, image.Code.Offset, image.Role);
            Files.Close(image.Descriptor);
        }

        session.Images.AddVdso();
        session.Reporter.Open(_injected.Report, program: null);
        takeover.Start(session.ServeInjector);
    }
}
