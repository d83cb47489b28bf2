using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>
/// The system calls on settings that the engine keeps for the program: segment bases and resource limits.
/// </summary>
internal static class SettingCalls
{
    public static Result ArchPrctl(GuestThread thread, Request request)
    {
        var operation = (ArchControl)request.A;
        ref ulong segment = ref operation is ArchControl.SetFs or ArchControl.GetFs
            ? ref thread.Guest.FsBase
            : ref thread.Guest.GsBase;
        switch (operation)
        {
            case ArchControl.SetFs or ArchControl.SetGs when request.B >= Page.UserLimit:
                return Errno.EPERM;
            case ArchControl.SetFs or ArchControl.SetGs:
                segment = request.B;
                return Result.Success;
            case ArchControl.GetFs or ArchControl.GetGs:
                return thread.Engine.Space.TryWrite(request.B, segment) ? Result.Success : Errno.EFAULT;
            case ArchControl.EnableShadowStack:
                // Translated calls and returns do not keep a shadow stack in step.
                return Errno.EINVAL;
            default:
                return KernelCalls.Pass(thread, request);
        }
    }

    /// <summary>
    /// <c>rseq</c> after an attach. The program has seen it work, so glibc would abort if it failed. The registration
    /// takes effect at the detach, and until then its area names no processor.
    /// </summary>
    public static Result PutOffSequences(GuestThread thread, Request request)
    {
        var wanted = new SequenceRegistration(request.A, (uint)request.B, (uint)request.D);
        thread.Sequences = request.C == SequenceRegistration.Unregister ? default : wanted;
        return thread.Engine.Space.Output(wanted.Processor, -1);
    }

    public static Result Limit(GuestThread thread, Request request)
    {
        (int process, var resource, ulong wanted, ulong previous) = request.Call switch
        {
            SystemCall.Getrlimit => (0, (Resource)request.A, 0UL, request.B),
            SystemCall.Setrlimit => (0, (Resource)request.A, request.B, 0UL),
            _ => ((int)request.A, (Resource)request.B, request.C, request.D),
        };
        if (!GuestLimits.Covers(resource) || (wanted | previous) == 0 || (process != 0 && process != Kernel.ProcessId))
        {
            return KernelCalls.Pass(thread, request);
        }

        GuestLimits limits = thread.Process.Limits;
        ResourceLimit before = limits[resource];
        Result result = wanted == 0 ? Result.Success
            : GuestMemory.TryRead(wanted, out ResourceLimit limit) ? limits.Change(resource, limit)
            : Errno.EFAULT;
        return result.Failed ? result : thread.Engine.Space.Output(previous, before);
    }
}
