using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>
/// AIO and io_uring write to the program's memory at times that the engine cannot know, so it stops write-protecting
/// code once they may. A ring that only batches <c>epoll_ctl</c>, as libuv's does, leaves node's code fast.
/// </summary>
internal sealed class AsynchronousIo(AddressSpace space)
{
    private readonly HashSet<AddressRange> _requestArrays = [];

    public void NoteMapping(Request mmap, Result result)
    {
        if (mmap.F == IoRing.OffsetOfRequests && !result.Failed && ((MapOptions)mmap.D).HasFlag(MapOptions.Shared))
        {
            lock (space.Lock)
            {
                _requestArrays.Add(AddressRange.At(result.Address, mmap.B));
            }
        }
    }

    public Result Pass(GuestThread thread, Request request)
    {
        if (!space.Watch.HasStoppedProtecting)
        {
            lock (space.Lock)
            {
                if (MayWrite(request))
                {
                    space.Watch.StopProtecting();
                }
            }
        }

        return KernelCalls.Pass(thread, request);
    }

    private bool MayWrite(Request request)
    {
        switch (request.Call)
        {
            case SystemCall.IoUringSetup:
                // The engine would not see such a ring's requests.
                const IoRingOptions Unseen = IoRingOptions.KernelPolls | IoRingOptions.ProgramsMemory;
                return GuestMemory.TryRead(request.B, out IoRingSettings settings) && (settings.Options & Unseen) != 0;
            case SystemCall.IoUringEnter:
                _requestArrays.RemoveWhere(array => space.Map.Find(array.Start).Kind != RegionKind.Shared);
                return _requestArrays.Count == 0 || _requestArrays.Any(HoldsOtherThanPollControl);
            default:
                return true;
        }
    }

    private static bool HoldsOtherThanPollControl(AddressRange array)
    {
        Span<byte> requests = stackalloc byte[(int)Page.Size];
        for (ulong address = array.Start; address < array.End; address += Page.Size)
        {
            int length = GuestMemory.Read(address, requests);
            for (int start = 0; start < length; start += IoRing.RequestSize)
            {
                if ((IoRingOperation)requests[start] is not (IoRingOperation.None or IoRingOperation.PollControl))
                {
                    return true;
                }
            }
        }

        return false;
    }
}
