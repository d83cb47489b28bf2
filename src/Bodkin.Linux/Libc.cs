using System.Runtime.InteropServices;

namespace Bodkin.Linux;

/// <summary>
/// The functions of the C library that managed code calls; <see cref="Bare"/> has those for bare code. Whatever a
/// system call can do goes through <see cref="Syscall"/> instead.
/// </summary>
/// <remarks>
/// In an executable that holds the engine, the linker replaces some functions (<c>Bodkin.props</c>). The replacement is
/// then <c>__wrap_NAME</c> and the original <c>__real_NAME</c>. No other executable has those names.
/// </remarks>
internal static unsafe partial class Libc
{
    private const string Library = "libc";

    [LibraryImport(Library, EntryPoint = "syscall")]
    public static partial long Syscall(SystemCall call, ulong a, ulong b, ulong c, ulong d, ulong e, ulong f);

    [LibraryImport(Library, EntryPoint = "mmap64")]
    public static partial long Map(
        ulong address, ulong size, Protection protection, MapOptions options, int file, ulong offset);

    [LibraryImport(Library, EntryPoint = "realpath")]
    public static partial byte* RealPath(ReadOnlySpan<byte> path, byte* resolved);

    [LibraryImport(Library, EntryPoint = "putenv")]
    public static partial int PutVariable(byte* entry);

    [LibraryImport(Library, EntryPoint = "__wrap_pthread_create")]
    public static partial int CreateThread(ulong* thread, void* attributes, void* routine, nint argument);

    [LibraryImport(Library, EntryPoint = "__real_SystemNative_Open")]
    public static partial nint RealOpen(byte* path, int options, int mode);

    [LibraryImport(Library, EntryPoint = "__real_SystemNative_Close")]
    public static partial int RealClose(nint descriptor);

    [LibraryImport(Library, EntryPoint = "posix_spawnp")]
    public static partial int Spawn(
        int* child, byte* name, void* actions, void* attributes, byte** arguments, byte** environment);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_init")]
    public static partial int InitializeActions(void* actions);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_destroy")]
    public static partial int DestroyActions(void* actions);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_addopen")]
    public static partial int AddOpen(
        void* actions, int file, ReadOnlySpan<byte> path, OpenOptions options, UnixFileMode mode);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_adddup2")]
    public static partial int AddDuplicate(void* actions, int file, int copy);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_addclosefrom_np")]
    public static partial int AddCloseFrom(void* actions, int first);

    [LibraryImport(Library, EntryPoint = "posix_spawn_file_actions_addchdir_np")]
    public static partial int AddChangeFolder(void* actions, ReadOnlySpan<byte> path);

    [LibraryImport(Library, EntryPoint = "posix_spawnattr_init")]
    public static partial int InitializeSpawnAttributes(void* attributes);

    [LibraryImport(Library, EntryPoint = "posix_spawnattr_setflags")]
    public static partial int SetSpawnFlags(void* attributes, short flags);

    [LibraryImport(Library, EntryPoint = "posix_spawnattr_setsigmask")]
    public static partial int SetSpawnMask(void* attributes, SignalSet* signals);

    [LibraryImport(Library, EntryPoint = "posix_spawnattr_setsigdefault")]
    public static partial int SetSpawnDefaults(void* attributes, SignalSet* signals);
}
