using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>
/// Passes a system call to the kernel, which must not notice that the engine has write-protected some code.
/// </summary>
internal static class KernelCalls
{
    [ThreadStatic]
    private static CallBuffers? s_buffers;

    public static Result Pass(GuestThread thread, Request request)
    {
        AddressSpace space = thread.Engine.Space;
        long releases = space.Watch.Releases;
        if (space.Watch.MayProtect(AddressRange.Everything))
        {
            UnprotectOutputs(space, request);
        }

        if (SignalCalls.TemporaryMask(request) is not 0 and ulong address
            && GuestMemory.TryRead(address, out SignalSet mask))
        {
            thread.Signals.TemporaryMask = mask - SignalSet.Uncatchable;
        }

        Result result = thread.Signals.Call(request);

        // The call wrote somewhere that was not foreseen, or that was protected while it waited.
        if (result.Error == Errno.EFAULT
            && (space.Unprotect(AddressRange.Everything) || space.Watch.Releases != releases))
        {
            result = thread.Signals.Call(request);
        }

        if (result.Error != Errno.EINTR || (thread.Context.Attention & Signals.Attention.Signals) == 0)
        {
            thread.Signals.TemporaryMask = null;
        }

        return result;
    }

    // Trying again after a fault is not enough, since some calls lose data when they fault.
    private static void UnprotectOutputs(AddressSpace space, Request request)
    {
        CallBuffers buffers = s_buffers ??= new CallBuffers();
        buffers.Describe(request);
        foreach (CallBuffer output in buffers.MayWrite)
        {
            space.Unprotect(AddressRange.At(output.Address, output.Address == 0 ? 0 : output.Capacity));
        }

        // For a call that the tables do not fully describe, any argument may point at a structure.
        const ulong LargestStructure = 256;
        foreach (ulong argument in buffers.IsComplete ? [] : request.Arguments)
        {
            space.Unprotect(AddressRange.At(argument, LargestStructure));
        }
    }
}
