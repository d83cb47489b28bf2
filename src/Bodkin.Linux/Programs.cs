using System.Runtime.InteropServices;

namespace Bodkin.Linux;

/// <summary>
/// Starts other programs, and leaves this process as it was. .NET's Process class cannot: it needs a thread and a
/// signal handler, and takes only text.
/// </summary>
internal static unsafe class Programs
{
    // More than posix_spawnattr_t, posix_spawn_file_actions_t or sigset_t takes.
    private const int OpaqueWords = 64;
    private const short SetDefaultSignals = 4, SetSignalMask = 8;

    /// <summary>Replaces this process's program. Returns only if that fails.</summary>
    public static Result Execute(OsString executable, OsString[] command, OsString[] environment)
    {
        fixed (byte* path = executable.ToCString())
        {
            using Vector arguments = new(command), variables = new(environment);
            return Kernel.Call(SystemCall.Execve, path, arguments.Pointers, variables.Pointers);
        }
    }

    /// <summary>Starts a child, and returns its id. A name without a slash is looked for on the path.</summary>
    /// <param name="command">The program and its arguments.</param>
    /// <param name="environment">Its whole environment.</param>
    /// <param name="defaulted">Signals that get their default action in the child, even if they are ignored here.</param>
    /// <param name="batch">
    /// If given, the child runs in that folder with no input, its output in that file, and neither this process's other
    /// descriptors nor its signal mask.
    /// </param>
    public static Result Spawn(
        OsString[] command, OsString[] environment, SignalSet defaulted, (OsString Folder, OsString Log)? batch = null)
    {
        ulong* actions = stackalloc ulong[OpaqueWords], attributes = stackalloc ulong[OpaqueWords];
        SignalSet* signals = stackalloc SignalSet[OpaqueWords];
        int error = Libc.InitializeActions(actions) | Libc.InitializeSpawnAttributes(attributes);
        error |= Libc.SetSpawnFlags(attributes, (short)(SetDefaultSignals | (batch is null ? 0 : SetSignalMask)));
        if (batch is (OsString folder, OsString log))
        {
            const OpenOptions Anew = OpenOptions.Write | OpenOptions.Create | OpenOptions.Truncate;
            const UnixFileMode Private = UnixFileMode.UserRead | UnixFileMode.UserWrite;
            error |= Libc.AddOpen(actions, Files.StandardInput, "/dev/null\0"u8, OpenOptions.Read, default);
            error |= Libc.AddOpen(actions, Files.StandardOutput, log.ToCString(), Anew, Private);
            error |= Libc.AddDuplicate(actions, Files.StandardOutput, Files.StandardError);
            error |= Libc.AddCloseFrom(actions, Files.StandardError + 1);
            error |= Libc.AddChangeFolder(actions, folder.ToCString()) | Libc.SetSpawnMask(attributes, signals);
        }

        *signals = defaulted;
        error |= Libc.SetSpawnDefaults(attributes, signals);
        using Vector arguments = new(command), variables = new(environment);
        int child = 0;
        if (error == 0)
        {
            error = Libc.Spawn(
                &child, *arguments.Pointers, actions, attributes, arguments.Pointers, variables.Pointers);
        }

        _ = Libc.DestroyActions(actions);
        return error == 0 ? new Result(child) : (Errno)error;
    }

    /// <summary>Waits for a child to end. Returns its id, or zero if it still runs and is not waited for.</summary>
    public static Result Wait(int child, out WaitStatus status, WaitOptions options = WaitOptions.None)
    {
        WaitStatus found = default;
        Result result = Kernel.CallThroughSignals(SystemCall.Wait4, child, &found, (int)options);
        status = found;
        return result;
    }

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
