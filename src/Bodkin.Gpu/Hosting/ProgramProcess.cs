using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using System.Text;
using Bodkin.Gpu.Protocol;

namespace Bodkin.Gpu.Hosting;

/// <summary>
/// Runs the program as this process's child, with the arguments, environment, descriptors and signal settings that this
/// was given. Strings here have a character for each byte, since none of them need be UTF-8.
/// </summary>
internal static unsafe partial class ProgramProcess
{
    /// <summary>Set by the command if SIGPIPE was ignored. .NET ignores it before a tool can look.</summary>
    private const string PipeVariable = "BODKIN_GPU_IGNORES_SIGPIPE";

    private const int Hangup = 1, Interrupt = 2, Quit = 3, User1 = 10, User2 = 12, Pipe = 13, Alarm = 14;
    private const int Terminate = 15, Child = 17, SignalMask = 0x7f, SignalStatusBase = 128;
    private const int NoSuchFile = 2, SetDefaultSignals = 4, SetDumpable = 4, OpaqueWords = 64;
    private const nint DefaultAction = 0, Ignore = 1;

    /// <summary>The tool's name: the file name in its first argument.</summary>
    public static string OwnName => Path.GetFileName(ToText(Entries("cmdline")[0]));

    /// <summary>Returns the status as <c>waitpid</c> gives it.</summary>
    /// <param name="length">How many of this process's last arguments are the program's.</param>
    /// <param name="variables">What to change in its environment. Null removes a variable.</param>
    public static int Run(int length, Dictionary<string, string?> variables)
    {
        string[] command = Entries("cmdline")[^length..];
        variables[PipeVariable] = null;
        string[] environment =
        [
            .. Entries("environ").Where(entry => !variables.ContainsKey(entry.Split('=')[0])),
            .. variables.Where(each => each.Value is not null)
                .Select(each => Encoding.Latin1.GetString(Encoding.UTF8.GetBytes($"{each.Key}={each.Value}"))),
        ];

        // While SIGCHLD is ignored there is no status to wait for, and posix_spawn cannot ignore it again.
        command = SetAction(Child, DefaultAction) == Ignore
            ? ["env", "--ignore-signal=CHLD", "--", .. command]
            : command;
        var started = new TaskCompletionSource<int>();
        PosixSignalRegistration[] relays = Array.ConvertAll(
            [Hangup, Interrupt, Quit, User1, User2, Alarm, Terminate],
            signal => PosixSignalRegistration.Create((PosixSignal)signal, sent => Relay(sent, signal, started.Task)));
        started.SetResult(Spawn(command, environment));
        int status = 0;
        Libc.Retry(() => Wait(started.Task.Result, out status, 0));
        Array.ForEach(relays, relay => relay.Dispose());
        return status;
    }

    public static int AsShellStatus(int status) =>
        (status & SignalMask) == 0 ? status >> 8 : SignalStatusBase + (status & SignalMask);

    /// <summary>Ends this process as the program ended, but leaves no core of its own.</summary>
    [DoesNotReturn]
    public static void EndLike(int status)
    {
        if ((status & SignalMask) is not 0 and int signal)
        {
            _ = Control(SetDumpable, 0);
            _ = SetAction(signal, DefaultAction);
            _ = Raise(signal);
        }

        Environment.Exit(AsShellStatus(status));
    }

    // A terminal sends its interrupts to the program too.
    private static void Relay(PosixSignalContext context, int signal, Task<int> child)
    {
        context.Cancel = true;
        string[] fields = File.ReadAllText("/proc/self/stat").Split(')')[^1].Split(' ');
        const int Group = 3, ForegroundGroup = 6;
        if (signal is not (Interrupt or Quit) || fields[Group] != fields[ForegroundGroup])
        {
            _ = Kill(child.Result, signal);
        }
    }

    private static string[] Entries(string file) =>
        File.ReadAllText($"/proc/self/{file}", Encoding.Latin1).Split('\0')[..^1];

    private static string ToText(string bytes) => Encoding.UTF8.GetString(Encoding.Latin1.GetBytes(bytes));

    private static int Spawn(string[] command, string[] environment)
    {
        ulong* attributes = stackalloc ulong[OpaqueWords], signals = stackalloc ulong[OpaqueWords];

        // The C library would leave its own two signals, 32 and 33, ignored.
        const ulong LibrarySignals = 3UL << 31;
        *signals = LibrarySignals | (Environment.GetEnvironmentVariable(PipeVariable) is null ? 1UL << (Pipe - 1) : 0);
        _ = InitializeAttributes(attributes);
        _ = SetFlags(attributes, SetDefaultSignals) | SetDefaults(attributes, signals);
        nint[] arguments = ToVector(command);
        int error = SpawnOnPath(out int child, arguments[0], 0, attributes, arguments, ToVector(environment));
        return error == 0 ? child : throw new HostException(
            $"cannot run {ToText(command[0])}: {Marshal.GetPInvokeErrorMessage(error)}",
            error == NoSuchFile ? HostException.NotFound : HostException.NotExecutable);
    }

    private static nint[] ToVector(string[] strings) => [.. strings.Select(text =>
    {
        byte* bytes = (byte*)NativeMemory.AllocZeroed((nuint)text.Length + 1);
        Encoding.Latin1.GetBytes(text, new Span<byte>(bytes, text.Length));
        return (nint)bytes;
    }), 0];

    [LibraryImport("libc", EntryPoint = "posix_spawnp")]
    private static partial int SpawnOnPath(
        out int child, nint file, nint actions, void* attributes, nint[] arguments, nint[] environment);

    [LibraryImport("libc", EntryPoint = "posix_spawnattr_init")]
    private static partial int InitializeAttributes(void* attributes);

    [LibraryImport("libc", EntryPoint = "posix_spawnattr_setflags")]
    private static partial int SetFlags(void* attributes, short flags);

    [LibraryImport("libc", EntryPoint = "posix_spawnattr_setsigdefault")]
    private static partial int SetDefaults(void* attributes, ulong* signals);

    [LibraryImport("libc", EntryPoint = "waitpid", SetLastError = true)]
    private static partial int Wait(int child, out int status, int options);

    [LibraryImport("libc", EntryPoint = "signal")]
    private static partial nint SetAction(int signal, nint action);

    [LibraryImport("libc", EntryPoint = "kill")]
    private static partial int Kill(int process, int signal);

    [LibraryImport("libc", EntryPoint = "raise")]
    private static partial int Raise(int signal);

    [LibraryImport("libc", EntryPoint = "prctl")]
    private static partial int Control(int option, long value);
}
