using System.Runtime;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Linux;

namespace Bodkin.Gpu.Layer;

/// <summary>
/// Keeps .NET from leaving a trace in the program: it gets no signal, thread or file. The linker puts these in place of
/// the originals, for this library alone. They are called as plain C functions, so they touch no managed object.
/// </summary>
internal static unsafe class RuntimeHooks
{
    private static int s_process;

    /// <summary>Has the results that are still on a device collected when this process exits.</summary>
    public static void CollectAtExit()
    {
        if (Interlocked.Exchange(ref s_process, Bare.ProcessId) == 0)
        {
            _ = Bare.AtExit(&Exiting, 0, 0);
        }
    }

    // A forked child inherits the handler, but neither the device's threads nor a runtime that is safe to enter.
    private static void Exiting()
    {
        if (Bare.ProcessId == s_process)
        {
            ((delegate*<void>)(delegate* unmanaged<void>)&Collect)();
        }
    }

    [UnmanagedCallersOnly]
    private static void Collect() => RunningLaunches.CollectLast();

    [RuntimeExport("__wrap_sigaction")]
    public static int SetAction(int signal, void* action, void* previous)
    {
        _ = (signal, (nint)action);
        if (previous != null)
        {
            Unsafe.InitBlock(previous, 0, SignalAction.LibcSize);
        }

        return 0;
    }

    [RuntimeExport("__wrap_signal")]
    public static void* SetHandler() => null;

    [RuntimeExport("__wrap_pthread_sigmask")]
    public static int SetMask() => 0;

    // Without a signal to interrupt a thread, the garbage collector waits for it to leave the layer, which is soon.
    [RuntimeExport("__wrap_pthread_kill")]
    public static int Interrupt() => 0;

    // The only thread that .NET would start is for finalizers, which the layer does without.
    [RuntimeExport("__wrap_pthread_create")]
    public static int CreateThread() => 0;

    // .NET's own would keep /dev/urandom open.
    [RuntimeExport("__wrap_minipal_get_cryptographically_secure_random_bytes")]
    public static int FillSecurely(byte* bytes, int length) => Bare.TryFillWithRandom(bytes, length) ? 0 : -1;

    // .NET's own would reseed the program's drand48.
    [RuntimeExport("__wrap_minipal_get_non_cryptographically_secure_random_bytes")]
    public static void Fill(byte* bytes, int length) => _ = FillSecurely(bytes, length);
}
