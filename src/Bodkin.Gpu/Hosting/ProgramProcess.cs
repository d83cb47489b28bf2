using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using System.Text;
using Bodkin.Linux;
using LinuxKernel = Bodkin.Linux.Kernel;

namespace Bodkin.Gpu.Hosting;

/// <summary>
/// Runs the program as this process's child, with the arguments, environment, descriptors and signal settings that this
/// was given.
/// </summary>
internal static class ProgramProcess
{
    /// <summary>Set by the command if SIGPIPE was ignored. .NET ignores it before a tool can look.</summary>
    private const string PipeVariable = "BODKIN_GPU_IGNORES_SIGPIPE";

    /// <summary>The tool's name: the file name in its first argument.</summary>
    public static string OwnName => Entries("cmdline")[0].FileName.Text;

    /// <param name="length">How many of this process's last arguments are the program's.</param>
    /// <param name="variables">What to change in its environment. Null removes a variable.</param>
    public static WaitStatus Run(int length, Dictionary<string, string?> variables)
    {
        OsString[] command = Entries("cmdline")[^length..];
        variables[PipeVariable] = null;
        OsString[] environment =
        [
            .. Entries("environ").Where(entry => !variables.ContainsKey(entry.Raw.Split('=')[0])),
            .. variables.Where(each => each.Value is not null)
                .Select(each => OsString.FromText($"{each.Key}={each.Value}")),
        ];

        // While SIGCHLD is ignored there is no status to wait for, and posix_spawn cannot ignore it again.
        command = LinuxKernel.GetSignalAction(Signal.Child).IsIgnored
            ? [new("env"), new("--ignore-signal=CHLD"), new("--"), .. command]
            : command;
        LinuxKernel.SetSignalAction(Signal.Child, default);
        var started = new TaskCompletionSource<int>();
        PosixSignalRegistration[] relays = Array.ConvertAll(
            [Signal.Hangup, Signal.Interrupt, Signal.Quit, Signal.User1, Signal.User2, Signal.Alarm, Signal.Terminate],
            signal => PosixSignalRegistration.Create((PosixSignal)signal, sent => Relay(sent, signal, started.Task)));
        started.SetResult(Spawn(command, environment));
        Programs.Wait(started.Task.Result, out WaitStatus status);
        Array.ForEach(relays, relay => relay.Dispose());
        return status;
    }

    /// <summary>Ends this process as the program ended, but leaves no core of its own.</summary>
    [DoesNotReturn]
    public static void EndLike(WaitStatus status)
    {
        if (status.ExitStatus is null)
        {
            LinuxKernel.Call(SystemCall.Prctl, (int)ProcessControl.SetDumpable, 0);
            LinuxKernel.SetSignalAction(status.FatalSignal, default);
            LinuxKernel.Call(SystemCall.Tgkill, LinuxKernel.ProcessId, LinuxKernel.ThreadId, (int)status.FatalSignal);
        }

        Environment.Exit(status.ShellStatus);
    }

    // A terminal sends its interrupts to the program too.
    private static void Relay(PosixSignalContext context, Signal signal, Task<int> child)
    {
        context.Cancel = true;
        string[] fields = File.ReadAllText("/proc/self/stat").Split(')')[^1].Split(' ');
        const int Group = 3, ForegroundGroup = 6;
        if (signal is not (Signal.Interrupt or Signal.Quit) || fields[Group] != fields[ForegroundGroup])
        {
            LinuxKernel.Kill(child.Result, signal);
        }
    }

    private static OsString[] Entries(string file) =>
        [.. File.ReadAllText($"/proc/self/{file}", Encoding.Latin1).Split('\0')[..^1].Select(raw => new OsString(raw))];

    private static int Spawn(OsString[] command, OsString[] environment)
    {
        // The C library would leave its own two signals ignored.
        SignalSet defaulted = SignalSet.Of(Signal.LibcCancel) | SignalSet.Of(Signal.LibcSetId)
            | (Environment.GetEnvironmentVariable(PipeVariable) is null ? SignalSet.Of(Signal.BrokenPipe) : default);
        Result child = Programs.Spawn(command, environment, defaulted);
        return !child.Failed ? (int)child.Value : throw new HostException(
            $"cannot run {command[0].Text}: {child.Message}",
            child.Error == Errno.ENOENT ? HostException.NotFound : HostException.NotExecutable);
    }
}
