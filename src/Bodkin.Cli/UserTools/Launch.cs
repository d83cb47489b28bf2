using System.Runtime.InteropServices;

namespace Bodkin.Cli.UserTools;

/// <summary>
/// Starts other programs, and leaves this process as it was. .NET's Process class cannot: it needs a thread and a
/// signal handler, and takes only text.
/// </summary>
internal static unsafe partial class Launch
{
    // More than posix_spawnattr_t or posix_spawn_file_actions_t takes.
    private const int OpaqueWords = 64;
    private const int SignalSetWords = 16;
    private const short SetDefaultSignals = 4;
    private const short SetSignalMask = 8;
    private const int StandardInput = 0;
    private const int OwnerMayReadAndWrite = 0b110_000_000;

    /// <summary>A variable of the environment that this process was started with, or nothing.</summary>
    public static OsString Variable(string name)
    {
        string start = $"{name}=";
        OsString entry = Array.Find(Invocation.Environment, e => e.Raw.StartsWith(start, StringComparison.Ordinal));
        return new OsString(entry.Raw?[start.Length..] ?? "");
    }

    /// <summary>Becomes a program, with the original environment and any more. Returns only if that fails.</summary>
    public static Result Replace(OsString executable, OsString[] command, params OsString[] variables)
    {
        fixed (byte* path = executable.ToCString())
        {
            using Vector arguments = new(command), environment = new([.. Invocation.Environment, .. variables]);
            return Kernel.Call(SystemCall.Execve, path, arguments.Pointers, environment.Pointers);
        }
    }

    /// <summary>
    /// Runs a program with no input, its output in a file, and none of this process's descriptors or signal settings.
    /// Returns whether it succeeded.
    /// </summary>
    public static bool RunToEnd(OsString[] command, OsString[] environment, OsString folder, OsString log)
    {
        ulong* actions = stackalloc ulong[OpaqueWords], attributes = stackalloc ulong[OpaqueWords];
        ulong* signals = stackalloc ulong[SignalSetWords];
        const OpenOptions Anew = OpenOptions.Write | OpenOptions.Create | OpenOptions.Truncate;
        int error = InitializeActions(actions) | InitializeAttributes(attributes);
        error |= AddOpen(actions, StandardInput, "/dev/null\0"u8, OpenOptions.Read, 0);
        error |= AddOpen(actions, Files.StandardOutput, log.ToCString(), Anew, OwnerMayReadAndWrite);
        error |= AddDuplicate(actions, Files.StandardOutput, Files.StandardError);
        error |= AddCloseFrom(actions, Files.StandardError + 1) | AddChangeFolder(actions, folder.ToCString());
        error |= SetFlags(attributes, SetDefaultSignals | SetSignalMask) | SetMask(attributes, signals);
        *signals = SignalSet.Of(Signal.Child).Bits;
        error |= SetDefaults(attributes, signals);

        // While SIGCHLD is ignored there is no status to wait for. Putting the action back also discards the signal.
        SignalAction inherited = Kernel.GetSignalAction(Signal.Child);
        Kernel.SetSignalAction(Signal.Child, default);
        using Vector arguments = new(command), variables = new(environment);
        int child = 0, status = -1;
        if (error == 0)
        {
            error = Spawn(&child, *arguments.Pointers, actions, attributes, arguments.Pointers, variables.Pointers);
        }

        bool succeeded = error == 0 && Wait(child, &status, 0) == child && status == 0;
        Kernel.SetSignalAction(Signal.Child, inherited);
        _ = DestroyActions(actions);
        return error == 0
            ? succeeded
            : throw new FailureException($"cannot run {command[0]}: {Marshal.GetPInvokeErrorMessage(error)}");
    }

    [LibraryImport("libc", EntryPoint = "posix_spawn")]
    private static partial int Spawn(
        int* child, byte* path, void* actions, void* attributes, byte** arguments, byte** environment);

    [LibraryImport("libc", EntryPoint = "waitpid")]
    private static partial int Wait(int child, int* status, int options);

    [LibraryImport("libc", EntryPoint = "posix_spawn_file_actions_init")]
    private static partial int InitializeActions(void* actions);

    [LibraryImport("libc", EntryPoint = "posix_spawn_file_actions_destroy")]
    private static partial int DestroyActions(void* actions);

    [LibraryImport("libc", EntryPoint = "posix_spawn_file_actions_addopen")]
    private static partial int AddOpen(void* actions, int file, ReadOnlySpan<byte> path, OpenOptions options, int mode);

    [LibraryImport("libc", EntryPoint = "posix_spawn_file_actions_adddup2")]
    private static partial int AddDuplicate(void* actions, int file, int copy);

    [LibraryImport("libc", EntryPoint = "posix_spawn_file_actions_addclosefrom_np")]
    private static partial int AddCloseFrom(void* actions, int first);

    [LibraryImport("libc", EntryPoint = "posix_spawn_file_actions_addchdir_np")]
    private static partial int AddChangeFolder(void* actions, ReadOnlySpan<byte> path);

    [LibraryImport("libc", EntryPoint = "posix_spawnattr_init")]
    private static partial int InitializeAttributes(void* attributes);

    [LibraryImport("libc", EntryPoint = "posix_spawnattr_setflags")]
    private static partial int SetFlags(void* attributes, short flags);

    [LibraryImport("libc", EntryPoint = "posix_spawnattr_setsigmask")]
    private static partial int SetMask(void* attributes, ulong* signals);

    [LibraryImport("libc", EntryPoint = "posix_spawnattr_setsigdefault")]
    private static partial int SetDefaults(void* attributes, ulong* signals);

    /// <summary>C strings, and before them their pointers, which end in null.</summary>
    private readonly struct Vector : IDisposable
    {
        public Vector(OsString[] strings)
        {
            int size = ((strings.Length + 1) * sizeof(byte*)) + strings.Sum(text => text.Raw.Length + 1);
            Pointers = (byte**)NativeMemory.AllocZeroed((nuint)size);
            byte* next = (byte*)(Pointers + strings.Length + 1);
            for (int i = 0; i < strings.Length; i++)
            {
                byte[] text = strings[i].ToCString();
                text.CopyTo(new Span<byte>(next, text.Length));
                Pointers[i] = next;
                next += text.Length;
            }
        }

        public byte** Pointers { get; }

        public void Dispose() => NativeMemory.Free(Pointers);
    }
}
