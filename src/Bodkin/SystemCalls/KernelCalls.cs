using System.Runtime.CompilerServices;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>
/// Passes a system call to the kernel, which must not notice that the engine has write-protected some code.
/// </summary>
internal static class KernelCalls
{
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
        const ulong LargestStructure = 256;
        switch (request.Call)
        {
            case SystemCall.Write or SystemCall.Pwrite or SystemCall.Madvise:
                break;
            case SystemCall.Read or SystemCall.Pread or SystemCall.Recvfrom or SystemCall.Getdents64:
                space.Unprotect(AddressRange.At(request.B, request.C));
                break;
            case SystemCall.Getrandom:
                space.Unprotect(AddressRange.At(request.A, request.B));
                break;
            case SystemCall.Readv or SystemCall.Preadv or SystemCall.Preadv2 or SystemCall.ProcessVmReadv:
                UnprotectVectors(space, request.B, request.C);
                break;
            case SystemCall.ProcessVmWritev when (int)request.A == Kernel.ProcessId:
                UnprotectVectors(space, request.D, request.E);
                break;
            case SystemCall.Recvmsg when GuestMemory.TryRead(request.B, out MessageHeader message):
                UnprotectVectors(space, message.Vectors, message.VectorCount);
                goto default;
            default:
                foreach (ulong argument in (ReadOnlySpan<ulong>)[request.A, request.B, request.C, request.D, request.E])
                {
                    space.Unprotect(AddressRange.At(argument, LargestStructure));
                }

                break;
        }
    }

    private static void UnprotectVectors(AddressSpace space, ulong vectors, ulong count)
    {
        for (ulong i = 0; i < Math.Min(count, IoVector.MaxCount); i++)
        {
            if (GuestMemory.TryRead(vectors + (i * (ulong)Unsafe.SizeOf<IoVector>()), out IoVector vector))
            {
                space.Unprotect(vector.Range);
            }
        }
    }
}
