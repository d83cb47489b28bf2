using System.Diagnostics.CodeAnalysis;
using System.Text;
using Bodkin.Attach;
using Bodkin.CommandLine;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Machine;
using Bodkin.Probing;
using Bodkin.Processes;
using Bodkin.SystemCalls;

namespace Bodkin.Tooling;

/// <summary>
/// Puts one run of one tool together, from a start-up and a back end, and holds its parts. A process has only one.
/// </summary>
internal sealed class Session
{
    private static bool s_exists;

    private Engine? _engine;

    public Session(string[] arguments)
    {
        s_exists = !Invocation.IsBootstrapped
            ? throw new InvalidOperationException("A tool must be built by Bodkin: run 'bodkin FILE.cs -- PROGRAM'.")
            : !s_exists ? true : throw new InvalidOperationException("A process can have only one tool.");
        Invocation.RevealEnvironment();
        Settings = new ToolSettings(new ToolArguments(ToolArguments.Recover(arguments)));
        Startup = Bootstrap.InjectionArguments == 0 ? new LaunchStartup(Settings) : new AttachStartup();
        (Reporter, Images, RoutineCalls) = (new Reporter(Settings), new ImageTable(this), new RoutineCalls(this));
        Threads = new ThreadTable(Images);
    }

    public ToolSettings Settings { get; }

    public IStartup Startup { get; }

    public Reporter Reporter { get; }

    public Callbacks Callbacks { get; } = new();

    public ThreadTable Threads { get; }

    public ImageTable Images { get; }

    public HelperThreads Helpers { get; } = new();

    public RoutineCalls RoutineCalls { get; }

    public Engine Engine => _engine ?? throw NotStarted();

    public IRoutineBackEnd BackEnd => (IRoutineBackEnd)Engine.BackEnd;

    public AuxiliaryEntry[] Auxiliary { get => field ?? throw NotStarted(); private set; }

    /// <summary>The connection to the injector, if one is waiting for the tool to finish.</summary>
    public Attachment? Attachment { get; set; }

    /// <summary>The engine's lock.</summary>
    public Lock Lock => Engine.Space.Lock;

    public static InvalidOperationException NotStarted() => new("The program has not started yet; use a callback.");

    [DoesNotReturn]
    public void Run(string description)
    {
        (CommonOptions options, string executable) = (Settings.Options, Invocation.Arguments[0].FileName.Text);
        string command = executable == Settings.Name ? executable : $"{executable} {Settings.Name}";
        if (options.ShowsHelp)
        {
            Files.WriteAll(Files.StandardOutput, Encoding.UTF8.GetBytes(Settings.Arguments.Help(command, description)));
            Failure.ExitProcess(0);
        }

        bool attaches = options.Process is not null && options.Handover is null;
        Settings.Arguments.Check(command, needsProgram: !attaches);
        if (Settings.UsesProbes)
        {
            ProbeBackEnd.Check(Settings, Callbacks);
        }

        if (attaches && !Startup.IsAttached)
        {
            Injector.Run(options.Process!.Value, options.Duration, Reporter.OpenFor);
        }

        Cpu.TunedFor = options.TunesFor ?? Cpu.Vendor;
        Startup.Start(this);
    }

    /// <summary>Takes the engine that the start-up has made, and gives it its back end.</summary>
    public void Begin(Engine engine, SystemCallRouter systemCalls, AuxiliaryEntry[] auxiliary)
    {
        (_engine, Auxiliary, ProgramMemory.Space) = (engine, auxiliary, engine.Space);
        engine.BackEnd =
            Settings.UsesProbes ? new ProbeBackEnd(this, systemCalls) : new CacheBackEnd(this, systemCalls);
    }

    /// <summary>From now on the injector can ask for a detach, and a failure of the tool's causes one.</summary>
    public void ServeInjector()
    {
        Attachment = new Attachment(Engine, Settings.RunInfo.Socket!, Detach);
        Crash.Rescue = () =>
        {
            Attachment?.NoteFailure();
            Detach();
        };
    }

    public void Detach()
    {
        Settings.RequireCache("detach");
        DetachRequest request = Engine.Detach;
        if (Startup.IsAttached || Loader.CanHandOverBreak)
        {
            request.Make();
        }
        else
        {
            Failure.Say("warning: cannot detach: this kernel was built without CONFIG_CHECKPOINT_RESTORE");
        }
    }

    /// <summary>Runs a callback under the engine's lock, so that only one runs at a time.</summary>
    public void Raise<T>(Action<T>? callback, T argument)
    {
        if (callback is not null)
        {
            lock (Lock)
            {
                Callbacks.Guard(callback, argument);
            }
        }
    }

    public void Raise(Action? callback) => Raise(callback is null ? null : static (Action run) => run(), callback!);

    public void RequireNotStarted(string what)
    {
        if (_engine is not null)
        {
            throw new InvalidOperationException($"A tool can only {what} before it calls Run.");
        }
    }
}
