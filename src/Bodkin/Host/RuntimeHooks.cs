using System.Runtime;
using System.Runtime.CompilerServices;

namespace Bodkin.Host;

/// <summary>
/// What .NET gets in place of some functions of the C library, so that it leaves no trace that the program could see.
/// The linker makes the swap (<c>Bodkin.props</c>). All of it is <see cref="Bare"/>.
/// </summary>
internal static unsafe class RuntimeHooks
{
    private static delegate*<Signal, SignalInfo*, SignalContext*, void> s_onBadAddress;
    private static delegate*<Signal, SignalInfo*, SignalContext*, void> s_onBadArithmetic;
    private static bool s_hasAskedForFinalizer;
    private static bool s_hasAskedForStack;
    private static bool s_hasStartedThread;

    /// <summary>Lets .NET turn a null reference or a division by zero into an exception.</summary>
    public static bool TryThrow(SignalInfo* info, SignalContext* context)
    {
        ulong faulting = context->Rip;
        if (info->Signal == Signal.ArithmeticError)
        {
            s_onBadArithmetic(info->Signal, info, context);
        }
        else if (info->Signal == Signal.SegmentationFault && info->Code != SignalCode.Kernel
            && info->Address < Page.Size)
        {
            s_onBadAddress(info->Signal, info, context);
        }

        return context->Rip != faulting;
    }

    // Signals belong to the program. The runtime's handlers are only noted.
    [RuntimeExport("__wrap_sigaction")]
    private static int SetAction(Signal signal, void** action, void* previous)
    {
        var handler = (delegate*<Signal, SignalInfo*, SignalContext*, void>)(action == null ? null : *action);
        if (signal == Signal.SegmentationFault && s_onBadAddress == null)
        {
            s_onBadAddress = handler;
        }
        else if (signal == Signal.ArithmeticError && s_onBadArithmetic == null)
        {
            s_onBadArithmetic = handler;
        }

        if (previous != null)
        {
            Unsafe.InitBlock(previous, 0, SignalAction.LibcSize);
        }

        return 0;
    }

    [RuntimeExport("__wrap_signal")]
    private static void* SetHandler() => null;

    [RuntimeExport("__wrap_pthread_sigmask")]
    private static int SetMask(MaskChange change, void* set, void* previous) =>
        change == MaskChange.Unblock && previous == null ? 0 : Bare.RealSetMask(change, set, previous);

    // The collector would interrupt a thread with a signal. Without one, it waits until the thread allocates or leaves
    // managed code, and a thread of the program is never there for long.
    [RuntimeExport("__wrap_pthread_kill")]
    private static int Interrupt() => 0;

    [RuntimeExport("__wrap_pthread_create")]
    private static int CreateThread(ulong* thread, void* attributes, void* routine, void* argument)
    {
        // The runtime's first thread would run finalizers. It is not started: a program that believes itself
        // single-threaded must be so, to enter a user namespace for one, and a forked child would lose it anyway.
        if (!s_hasAskedForFinalizer)
        {
            s_hasAskedForFinalizer = true;
            return 0;
        }

        // No other may take the program's signals: a tool's thread never, and a guest thread not until it is set up.
        SignalSet blocked = SignalSet.All - SignalSet.Faults;
        SignalSet mask;
        _ = Bare.Call(SystemCall.RtSigprocmask, (ulong)MaskChange.Block, (ulong)&blocked, (ulong)&mask, sizeof(ulong));

        // With its first thread, the C library takes a signal for itself. That is undone.
        const ulong Taken = (ulong)Signal.LibcSetId;
        SignalAction action;
        _ = Bare.Call(SystemCall.RtSigaction, Taken, 0, (ulong)&action, sizeof(ulong));
        bool isFirst = !s_hasStartedThread;
        s_hasStartedThread = true;
        int error = Bare.CreateThread(thread, attributes, routine, argument);
        _ = Bare.Call(SystemCall.RtSigaction, Taken, isFirst ? (ulong)&action : 0, 0, sizeof(ulong));
        _ = Bare.Call(SystemCall.RtSigprocmask, (ulong)MaskChange.Set, (ulong)&mask, 0, sizeof(ulong));
        return error;
    }

    // The first caller is the thread whose stack Bootstrap has switched, which the C library does not know.
    [RuntimeExport("__wrap_pthread_getattr_np")]
    private static int GetStack(ulong thread, void* attributes)
    {
        if (s_hasAskedForStack)
        {
            return Bare.RealGetStack(thread, attributes);
        }

        s_hasAskedForStack = true;
        _ = Bare.InitializeAttributes(attributes);
        return Bare.SetStack(attributes, Bootstrap.Stack.Start, Bootstrap.Stack.Size);
    }

    [RuntimeExport("__wrap__exit")]
    private static void Exit(int status) => Failure.ExitProcess(status);

    // The runtime would keep /dev/urandom open, under the number that the program expects for its first file.
    [RuntimeExport("__wrap_minipal_get_cryptographically_secure_random_bytes")]
    private static int GetRandomBytes(byte* buffer, int size) => Bare.TryFillWithRandom(buffer, size) ? 0 : -1;

    [RuntimeExport("__wrap_minipal_get_non_cryptographically_secure_random_bytes")]
    private static void GetAnyBytes(byte* buffer, int size) => _ = GetRandomBytes(buffer, size);

    // Dying by SIGABRT would pass for the program's own crash.
    [RuntimeExport("__wrap_abort")]
    private static void Abort() => Failure.ExitBare("bodkin: the .NET runtime gave up; the program did not crash\n"u8);
}
