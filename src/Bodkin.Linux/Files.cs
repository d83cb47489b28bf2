using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Linux;

[Flags]
internal enum OpenOptions
{
    Read = 0,
    Write = 1,
    ReadWrite = 2,
    Create = 0x40,
    Exclusive = 0x80,
    NoTerminal = 0x100,
    Truncate = 0x200,
    Append = 0x400,
    NonBlocking = 0x800,
    NoFollow = 0x20000,
    CloseOnExec = 0x80000,
    PathOnly = 0x200000,
}

[Flags]
internal enum PathOptions
{
    None = 0,
    NoFollow = 0x100,
    EffectiveUser = 0x200,
}

internal enum FileControl
{
    Duplicate = 0,
    GetDescriptorFlags = 1,
    SetDescriptorFlags = 2,
    GetOpenOptions = 3,
    DuplicateCloseOnExec = 1030,
}

/// <summary>What tells one file from all others. The default stands for no file.</summary>
internal readonly record struct FileId(ulong Device, ulong Inode);

/// <summary><c>struct timespec</c>.</summary>
internal readonly record struct Timestamp(long Seconds, long Nanoseconds);

/// <summary>The leading fields of <c>struct stat</c>.</summary>
[StructLayout(LayoutKind.Sequential, Size = 144)]
internal readonly record struct FileStatus(
    FileId Id, ulong Links, uint Mode, uint User, uint Group, ulong Rdev, ulong Size, long BlockSize,
    long Blocks, Timestamp Accessed, Timestamp Modified)
{
    private const uint TypeMask = 0xF000;
    private const uint Regular = 0x8000;
    private const uint Directory = 0x4000;

    public bool IsRegular => (Mode & TypeMask) == Regular;

    public bool IsDirectory => (Mode & TypeMask) == Directory;

    public bool ChangesUser => ((UnixFileMode)Mode & (UnixFileMode.SetUser | UnixFileMode.SetGroup)) != 0;
}

/// <summary>Files, named by bytes and held by bare descriptors, which .NET's own classes cannot do.</summary>
internal static unsafe class Files
{
    public const int CurrentDirectory = -100;
    public const int StandardOutput = 1;
    public const int StandardError = 2;
    public const int MaxPath = 4096;

    private const int AnyoneMayReadAndWrite = 0b110_110_110;
    private const int MayExecute = 1;
    private const int FromCurrentPosition = 1;
    private const int GetTerminalSettings = 0x5401;
    private const int TerminalSettingsSize = 64;

    public static Result Open(OsString path, OpenOptions options, int directory = CurrentDirectory) =>
        CallAt(SystemCall.Openat, directory, path, (int)(options | OpenOptions.CloseOnExec), AnyoneMayReadAndWrite);

    public static void Close(int file) => Kernel.Call(SystemCall.Close, file);

    public static void Remove(OsString path) => CallAt(SystemCall.Unlinkat, CurrentDirectory, path, 0, 0);

    public static Result Control(int file, FileControl command, int argument = 0) =>
        Kernel.Call(SystemCall.Fcntl, file, (int)command, argument);

    public static void SetCloseOnExec(int file, bool closes) =>
        Control(file, FileControl.SetDescriptorFlags, closes ? 1 : 0);

    public static bool ClosesOnExec(int file) => Control(file, FileControl.GetDescriptorFlags).Value == 1;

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
        return !Kernel.Call(SystemCall.Ioctl, file, GetTerminalSettings, settings).Failed;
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

                bytes = bytes[(int)Math.Max(0, written.Value)..];
            }
        }

        return Result.Success;
    }

    /// <summary>The kernel lets such a write pass over the protection of a private page.</summary>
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

    /// <summary>A path that opens the same file as a descriptor.</summary>
    public static OsString PathTo(int file) => new($"/proc/thread-self/fd/{file}");

    /// <summary>The working directory, or nothing if it has been removed.</summary>
    [SkipLocalsInit]
    public static OsString WorkingDirectory()
    {
        byte* path = stackalloc byte[MaxPath];
        return Kernel.Call(SystemCall.Getcwd, path, MaxPath).Failed ? OsString.Empty : OsString.FromCString(path);
    }

    private static Result CallAt(SystemCall call, int directory, OsString path, Word third, Word fourth)
    {
        fixed (byte* name = path.ToCString())
        {
            return Kernel.Call(call, directory, name, third, fourth);
        }
    }
}
