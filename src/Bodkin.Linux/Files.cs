using System.Globalization;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Linux;

/// <summary>Files with byte-string names and raw descriptors, which .NET's own classes do not offer.</summary>
internal static unsafe class Files
{
    public const int CurrentDirectory = -100;
    public const int StandardInput = 0;
    public const int StandardOutput = 1;
    public const int StandardError = 2;
    public const int MaxPath = 4096;

    private const int AnyoneMayReadAndWrite = 0b110_110_110;
    private const int AnyoneMayDoAnything = 0b111_111_111;
    private const int MayExecute = 1;
    private const int FromCurrentPosition = 1;
    private const int TerminalSettingsSize = 64;

    public static Result Open(OsString path, OpenOptions options, int directory = CurrentDirectory) =>
        CallAt(SystemCall.Openat, directory, path, (int)(options | OpenOptions.CloseOnExec), AnyoneMayReadAndWrite);

    /// <summary>Opens a new file for writing. Fails if it exists.</summary>
    public static Result Create(OsString path, bool isExecutable) => CallAt(
        SystemCall.Openat,
        CurrentDirectory,
        path,
        (int)(OpenOptions.Write | OpenOptions.Create | OpenOptions.Exclusive | OpenOptions.CloseOnExec),
        isExecutable ? AnyoneMayDoAnything : AnyoneMayReadAndWrite);

    /// <summary>Opens a new file that is in no directory. The name only shows in <c>/proc</c>.</summary>
    public static Result CreateInMemory(OsString name)
    {
        const int CloseOnExec = 1;
        fixed (byte* text = name.ToCString())
        {
            return Kernel.Call(SystemCall.MemfdCreate, text, CloseOnExec);
        }
    }

    public static int Descriptor(this SafeHandle handle) => (int)handle.DangerousGetHandle();

    public static void Close(int file) => Kernel.Call(SystemCall.Close, file);

    public static void Remove(OsString path) => CallAt(SystemCall.Unlinkat, CurrentDirectory, path, 0, 0);

    public static Result Control(int file, FileControl command, int argument = 0) =>
        Kernel.Call(SystemCall.Fcntl, file, (int)command, argument);

    public static void SetCloseOnExec(int file, bool closes) =>
        Control(file, FileControl.SetDescriptorFlags, closes ? 1 : 0);

    public static bool ClosesOnExec(int file) => Control(file, FileControl.GetDescriptorFlags).Value == 1;

    /// <summary>How a descriptor was opened. For one that is closed, every option is set.</summary>
    public static OpenOptions Options(int file) =>
        (OpenOptions)Math.Max(-1, Control(file, FileControl.GetOpenOptions).Value);

    public static bool AllowWriting(this OpenOptions options) =>
        (options & (OpenOptions.Write | OpenOptions.ReadWrite)) != 0;

    /// <summary>
    /// The descriptor that a path such as <c>/dev/stdout</c> stands for. Write to that, and do not open the path: a
    /// file would get a position of its own, and lose what others write there, and a socket cannot be opened at all.
    /// </summary>
    public static int? DescriptorNamedBy(OsString path) => path.Raw.Split('/') switch
    {
        ["", "dev", "stdout"] => StandardOutput,
        ["", "dev", "stderr"] => StandardError,
        (["", "dev", "fd", _] or ["", "proc", "self", "fd", _]) and [.., string last]
            when int.TryParse(last, NumberStyles.None, CultureInfo.InvariantCulture, out int number) => number,
        _ => null,
    };

    /// <summary>Copies a descriptor, or fails if it is not open for writing.</summary>
    public static Result CopyForWriting(int file) =>
        Options(file).AllowWriting() ? Control(file, FileControl.DuplicateCloseOnExec, StandardError + 1) : Errno.EBADF;

    /// <summary>Waits for a file's exclusive lock, which lasts until the file is closed.</summary>
    public static Result Lock(int file)
    {
        const int Exclusive = 2;
        return Kernel.Call(SystemCall.Flock, file, Exclusive);
    }

    /// <summary>How many bytes a pipe holds.</summary>
    public static int CountUnread(int file)
    {
        int count = 0;
        Kernel.Call(SystemCall.Ioctl, file, (int)DeviceControl.CountUnread, &count);
        return count;
    }

    public static Result Position(int file) => Kernel.Call(SystemCall.Lseek, file, 0, FromCurrentPosition);

    public static FileStatus Status(int file)
    {
        FileStatus status = default;
        Kernel.Call(SystemCall.Fstat, file, &status);
        return status;
    }

    public static Result Status(
        OsString path, out FileStatus status, int directory = CurrentDirectory, PathOptions options = PathOptions.None)
    {
        FileStatus found = default;
        Result result = CallAt(SystemCall.Newfstatat, directory, path, &found, (int)options);
        status = found;
        return result;
    }

    /// <summary>Null if the descriptor is not open.</summary>
    public static ExtendedStatus? Examine(int file) => file < 0 ? null : Examine(file, "\0"u8, PathOptions.EmptyPath);

    /// <summary>Null if there is no such file.</summary>
    public static ExtendedStatus? Examine(
        OsString path, int directory = CurrentDirectory, PathOptions options = PathOptions.None) =>
        Examine(directory, path.ToCString(), options);

    public static bool IsExecutable(OsString path, int directory = CurrentDirectory)
    {
        Result result = CallAt(SystemCall.Faccessat2, directory, path, MayExecute, (int)PathOptions.EffectiveUser);
        bool isOldKernel = result.Error is Errno.ENOSYS or Errno.EPERM;
        return !(isOldKernel ? CallAt(SystemCall.Faccessat, directory, path, MayExecute, 0) : result).Failed;
    }

    public static bool IsInProc(int file)
    {
        const long ProcMagic = 0x9FA0;
        const int StatusWords = 15;
        long* status = stackalloc long[StatusWords];
        return !Kernel.Call(SystemCall.Fstatfs, file, status).Failed && *status == ProcMagic;
    }

    public static bool IsTerminal(int file)
    {
        byte* settings = stackalloc byte[TerminalSettingsSize];
        return !Kernel.Call(SystemCall.Ioctl, file, (int)DeviceControl.GetTerminalSettings, settings).Failed;
    }

    public static int Read(int file, ulong offset, Span<byte> buffer)
    {
        fixed (byte* start = buffer)
        {
            return (int)Math.Max(0, Kernel.Call(SystemCall.Pread, file, start, buffer.Length, offset).Value);
        }
    }

    public static Result WriteAll(int file, ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            fixed (byte* start = bytes)
            {
                Result written = Kernel.Call(SystemCall.Write, file, start, bytes.Length);
                if (written.Failed && written.Error is not (Errno.EINTR or Errno.EAGAIN))
                {
                    return written;
                }

                // Whoever shares the descriptor may have made it one that does not block.
                if (written.Error == Errno.EAGAIN)
                {
                    Polling.Wait([new PollEntry(file, PollEvents.Writable)], Polling.Forever);
                }

                bytes = bytes[(int)Math.Max(0, written.Value)..];
            }
        }

        return Result.Success;
    }

    /// <summary>Writes through <c>/proc</c>, which ignores the protection of a private page.</summary>
    public static bool TryWriteOwnMemory(ulong address, ReadOnlySpan<byte> bytes)
    {
        Result file = Open(new OsString("/proc/thread-self/mem"), OpenOptions.Write);
        if (file.Failed)
        {
            return false;
        }

        fixed (byte* start = bytes)
        {
            Result written = Kernel.Call(SystemCall.Pwrite, file.Value, start, bytes.Length, address);
            Close((int)file.Value);
            return written.Value == bytes.Length;
        }
    }

    /// <summary>Where a symbolic link points, or nothing if there is no such link.</summary>
    [SkipLocalsInit]
    public static OsString ReadLink(OsString path, int directory = CurrentDirectory)
    {
        byte* target = stackalloc byte[MaxPath];
        Result length = CallAt(SystemCall.Readlinkat, directory, path, target, MaxPath);
        return OsString.FromBytes(new ReadOnlySpan<byte>(target, (int)Math.Max(0, length.Value)));
    }

    /// <summary>The absolute path without links, or nothing if there is no such file.</summary>
    [SkipLocalsInit]
    public static OsString RealPath(OsString path)
    {
        byte* resolved = stackalloc byte[MaxPath];
        return Libc.RealPath(path.ToCString(), resolved) is null ? OsString.Empty : OsString.FromCString(resolved);
    }

    /// <summary>A path that opens the same file as a descriptor.</summary>
    public static OsString PathTo(int file) => new($"/proc/thread-self/fd/{file}");

    /// <summary>The working directory, or nothing if it has been removed.</summary>
    [SkipLocalsInit]
    public static OsString WorkingDirectory()
    {
        byte* path = stackalloc byte[MaxPath];
        return Kernel.Call(SystemCall.Getcwd, path, MaxPath).Failed ? OsString.Empty : OsString.FromCString(path);
    }

    private static ExtendedStatus? Examine(int directory, ReadOnlySpan<byte> terminatedPath, PathOptions options)
    {
        const int BasicsAndBirth = 0xFFF;
        ExtendedStatus status;
        fixed (byte* name = terminatedPath)
        {
            Result result = Kernel.Call(SystemCall.Statx, directory, name, (int)options, BasicsAndBirth, &status);
            return result.Failed ? null : status;
        }
    }

    private static Result CallAt(SystemCall call, int directory, OsString path, Word third, Word fourth)
    {
        fixed (byte* name = path.ToCString())
        {
            return Kernel.Call(call, directory, name, third, fourth);
        }
    }
}
