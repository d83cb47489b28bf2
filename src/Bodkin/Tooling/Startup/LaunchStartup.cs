using System.Diagnostics.CodeAnalysis;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Processes;
using Bodkin.Reports;

namespace Bodkin.Tooling;

/// <summary>Loads the program of the command line, or that of a followed <c>exec</c>, into this process.</summary>
internal sealed class LaunchStartup(ToolSettings settings) : IStartup
{
    public bool IsAttached => false;

    public OsString[] Command => settings.Arguments.Program;

    [DoesNotReturn]
    public void Start(Session session)
    {
        (Handover? handover, RunInfo run) = (settings.Options.Handover, settings.RunInfo);
        Failure.StandardError = handover is null ? EngineFile.CopyOf(Files.StandardError)
            : handover.StandardError >= 0 ? EngineFile.Adopt(handover.StandardError)
            : null;
        var launcher = new Launcher(Command, handover, run, settings.Translation, new EngineEvents(session));
        session.Begin(launcher.Engine, launcher.SystemCalls, launcher.Auxiliary);
        run.SharedMemory = handover?.SharedMemory >= 0 ? SharedMemory.Adopt(handover.SharedMemory) : null;
        session.Reporter.Open(handover?.SharedReport ?? -1, handover is null ? launcher.ProgramFiles : null);
        if (handover?.Socket >= 0)
        {
            run.Socket = EngineFile.Adopt(handover.Socket);
            session.ServeInjector();
        }

        launcher.Start();
    }
}
