using System.Runtime;
using System.Runtime.CompilerServices;

namespace Bodkin.Host;

/// <summary>
/// The C library, for bare code. A <em>bare</em> method runs without the runtime knowing: before it starts, in a
/// signal handler, or while a collection is under way. It must not allocate, throw, touch an object reference or use
/// an ordinary P/Invoke.
/// </summary>
internal static unsafe class Bare
{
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
