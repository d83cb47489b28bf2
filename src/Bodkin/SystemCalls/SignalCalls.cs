using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Signals;

namespace Bodkin.SystemCalls;

/// <summary>The system calls on signal actions, masks and stacks, which act on the engine's copies of them.</summary>
internal static class SignalCalls
{
    private const ulong MaskSize = sizeof(ulong);

    public static Result SetAction(GuestThread thread, Request request)
    {
        (var signal, ulong wanted, ulong previous) = ((Signal)request.A, request.B, request.C);
        SignalAction action = default;
        if (request.D == MaskSize && wanted != 0 && !GuestMemory.TryRead(wanted, out action))
        {
            return Errno.EFAULT;
        }

        if (request.D != MaskSize || signal is <= 0 or > Signal.Last
            || (wanted != 0 && SignalSet.Uncatchable.Contains(signal)))
        {
            return Errno.EINVAL;
        }

        SignalTable table = thread.Process.Signals;
        action = AsKernelKeeps(action);
        if (wanted != 0 && action.IsIgnored)
        {
            thread.Signals.Discard(signal);
        }

        return thread.Engine.Space.Output(previous, wanted == 0 ? table[signal] : table.Exchange(signal, action));
    }

    public static SignalAction AsKernelKeeps(SignalAction action) =>
        action with { Options = action.Options & ActionOptions.Known, Mask = action.Mask - SignalSet.Uncatchable };

    public static Result SetMask(GuestThread thread, Request request)
    {
        SignalSet before = thread.Signals.Mask;
        if (request.D != MaskSize)
        {
            return Errno.EINVAL;
        }

        if (request.B != 0)
        {
            if (!GuestMemory.TryRead(request.B, out SignalSet given))
            {
                return Errno.EFAULT;
            }

            SignalSet? wanted = (MaskChange)request.A switch
            {
                MaskChange.Block => before | given,
                MaskChange.Unblock => before - given,
                MaskChange.Set => given,
                _ => null,
            };
            if (wanted is null || !thread.Signals.TrySetMask(wanted.Value))
            {
                return wanted is null ? Errno.EINVAL : Errno.ERESTARTSYS;
            }
        }

        return thread.Engine.Space.Output(request.C, before);
    }

    public static Result SetAlternateStack(GuestThread thread, Request request)
    {
        AlternateStack stack = thread.Signals.Frames.Stack;
        ulong stackPointer = thread.Guest.Registers.Rsp;
        SignalStack before = stack.Describe(stackPointer);
        Result result = request.A == 0 ? Result.Success
            : GuestMemory.TryRead(request.A, out SignalStack wanted) ? stack.Change(wanted, stackPointer)
            : Errno.EFAULT;
        return result.Failed ? result : thread.Engine.Space.Output(request.B, before);
    }

    /// <summary>The address of the mask that a call puts in force while it waits, or zero.</summary>
    public static ulong TemporaryMask(Request request)
    {
        const ulong RingArgumentIsExtended = 8;
        return request.Call switch
        {
            SystemCall.RtSigsuspend => request.A,
            SystemCall.Ppoll => request.D,
            SystemCall.EpollPwait or SystemCall.EpollPwait2 => request.E,
            SystemCall.Pselect6 or SystemCall.IoPgetevents => Follow(request.F),
            SystemCall.IoUringEnter => (request.D & RingArgumentIsExtended) != 0 ? Follow(request.E) : request.E,
            _ => 0,
        };

        static ulong Follow(ulong pointer) => pointer != 0 && GuestMemory.TryRead(pointer, out ulong first) ? first : 0;
    }
}
