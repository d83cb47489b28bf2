using System.Runtime;
using System.Runtime.CompilerServices;

namespace Bodkin.Linux;

/// <summary>For <c>mallopt</c>.</summary>
internal enum MallocOption
{
    MaxMappings = -4,
    MaxArenas = -8,
}

/// <summary>
/// The C library, for bare code. A <em>bare</em> method runs without the runtime knowing: before it starts, in a
/// signal handler, or while a collection is under way. It must not allocate, throw, touch an object reference or use
/// an ordinary P/Invoke.
/// </summary>
/// <remarks>
/// Only code that is compiled ahead of time can use this class. <see cref="Libc"/> explains the <c>__real_</c> names.
/// </remarks>
internal static unsafe class Bare
{
    /// <summary>No less than the size of <c>pthread_attr_t</c>.</summary>
    public const int ThreadAttributesSize = 64;

    public static int ProcessId => (int)Call(SystemCall.Getpid, 0);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "syscall")]
    public static extern long Call(SystemCall call, ulong a, ulong b = 0, ulong c = 0, ulong d = 0);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "__errno_location")]
    public static extern int* ErrnoLocation();

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "memcpy")]
    public static extern void* Copy(void* to, void* from, ulong size);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "__real_mmap64")]
    public static extern ulong Map(
        ulong address, ulong size, Protection protection, MapOptions options, int file, ulong offset);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "__real_pthread_create")]
    public static extern int CreateThread(ulong* thread, void* attributes, void* routine, void* argument);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "pthread_attr_init")]
    public static extern int InitializeAttributes(void* attributes);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "pthread_attr_setstack")]
    public static extern int SetStack(void* attributes, ulong start, ulong size);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "pthread_attr_setdetachstate")]
    public static extern int SetDetached(void* attributes, int isDetached);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "__real_pthread_sigmask")]
    public static extern int RealSetMask(MaskChange change, void* set, void* previous);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "__real_pthread_getattr_np")]
    public static extern int RealGetStack(ulong thread, void* attributes);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "__real_mprotect")]
    public static extern int RealProtect(ulong address, ulong size, Protection protection);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "__real___libc_start_main")]
    public static extern int StartLibrary(
        delegate*<void> main, int count, byte** vectors, void* init, void* fini, void* loaderFini, void* stack);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "mallopt")]
    public static extern int SetMallocOption(MallocOption option, int value);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "getcontext")]
    public static extern int GetContext(SignalContext* context);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "makecontext")]
    public static extern void MakeContext(SignalContext* context, delegate*<void> routine, int argumentCount);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "setcontext")]
    public static extern int SetContext(SignalContext* context);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "main")]
    public static extern int RuntimeMain(int count, byte** arguments);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "exit")]
    public static extern void Exit(int status);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "__real_main")]
    public static extern int RealMain(int count, byte** arguments);

    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "__cxa_atexit")]
    public static extern int AtExit(delegate*<void> handler, nint argument, nint library);

    /// <summary>Where the executable is loaded, which is the first member of its <c>struct link_map</c>.</summary>
    [MethodImpl(MethodImplOptions.InternalCall), RuntimeImport("*", "_dl_get_dl_main_map")]
    public static extern ulong* MainProgramsBias();

    public static bool TryFillWithRandom(byte* buffer, int size)
    {
        for (long filled = 0, more; filled < size; filled += more)
        {
            if ((more = Call(SystemCall.Getrandom, (ulong)(buffer + filled), (ulong)(size - filled))) < 0)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>Sleeps while a word holds a value. It may wake early.</summary>
    public static void Wait(int* word, int value)
    {
        // The code that this interrupts may be about to read errno.
        int errno = *ErrnoLocation();
        _ = Call(SystemCall.Futex, (ulong)word, (ulong)FutexOperation.WaitPrivate, (uint)value);
        *ErrnoLocation() = errno;
    }

    public static void WakeAll(int* word) =>
        _ = Call(SystemCall.Futex, (ulong)word, (ulong)FutexOperation.WakePrivate, int.MaxValue);
}
