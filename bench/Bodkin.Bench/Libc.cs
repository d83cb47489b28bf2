using System.Runtime.InteropServices;

namespace Bodkin.Bench;

/// <summary>The parts of glibc that start a process and say what it used, which .NET does not expose.</summary>
internal static unsafe partial class Libc
{
    public const int StandardInput = 0;
    public const int StandardOutput = 1;
    public const int StandardError = 2;
    public const int OpenReadOnly = 0;
    public const int OpenWriteOnly = 0x1;
    public const int OpenCreate = 0x40;
    public const int OpenTruncate = 0x200;
    public const int Interrupted = 4;
    public const int WaitForPid = 1;
    public const int WaitExited = 4;
    public const int WaitWithoutReaping = 0x1000000;

    private const string Library = "libc.so.6";

    public static nint Environ => *(nint*)NativeLibrary.GetExport(NativeLibrary.Load(Library), "environ");

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_init")]
    public static partial int InitFileActions(FileActions* actions);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_destroy")]
    public static partial int DestroyFileActions(FileActions* actions);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_addopen")]
    public static partial int AddOpen(
        FileActions* actions,
        int descriptor,
        [MarshalAs(UnmanagedType.LPUTF8Str)] string path,
        int flags,
        UnixFileMode mode);

    [LibraryImport(Library, EntryPoint = "posix_spawn", StringMarshalling = StringMarshalling.Utf8)]
    public static partial int Spawn(
        out int pid, string path, FileActions* actions, nint attributes, string?[] arguments, nint environment);

    [LibraryImport(Library, EntryPoint = "wait4", SetLastError = true)]
    public static partial int Wait(int pid, out int status, int options, ResourceUsage* usage);

    [LibraryImport(Library, EntryPoint = "waitid", SetLastError = true)]
    public static partial int WaitId(int idType, int id, out SignalInformation information, int options);

    /// <summary>Room for siginfo_t.</summary>
    [StructLayout(LayoutKind.Sequential, Size = 128)]
    public struct SignalInformation;

    /// <summary>Room for the opaque posix_spawn_file_actions_t.</summary>
    [StructLayout(LayoutKind.Sequential, Size = 80)]
    public struct FileActions;

    /// <summary>The leading fields of struct rusage.</summary>
    [StructLayout(LayoutKind.Sequential, Size = 144)]
    public struct ResourceUsage
    {
        public TimeValue User;
        public TimeValue System;
    }

    [StructLayout(LayoutKind.Sequential)]
    public struct TimeValue
    {
        public long Seconds;
        public long Microseconds;

        public readonly TimeSpan ToTimeSpan() => TimeSpan.FromSeconds(Seconds, microseconds: Microseconds);
    }
}
