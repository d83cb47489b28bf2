using Bodkin.Machine;
using static Bodkin.SystemCall;

namespace Bodkin.SystemCalls;

// The calls whose buffers depend on a command or on flags.
internal sealed partial class CallBuffers
{
    private void DescribeCommands(Request call)
    {
        const ulong GetName = 16, GetFs = 0x1003, GetGs = 0x1004, GetSupported = 0x1021, GetPermitted = 0x1022;
        switch (call.Call)
        {
            case Ioctl:
                DescribeIoctl((uint)call.B, call.C);
                break;
            case Fcntl:
                DescribeFcntl((int)call.B, call.C);
                break;
            case Futex:
                DescribeFutex(call);
                break;
            case Clone:
                DescribeClone(new CloneStart(call.A, Descriptor: call.C, ChildId: call.D, ParentId: call.C));
                break;
            case Clone3:
                DescribeClone(Load<CloneStart>(call.A));
                break;
            case ArchPrctl when call.A is GetFs or GetGs or GetSupported or GetPermitted:
                Write(call.B, Size.Long);
                break;
            case Prctl when call.A is GetName:
                Write(call.B, Size.ThreadName);
                break;
            case Prctl or Ptrace or Shmctl or Semctl or Msgctl or Capget or Sysfs or ModifyLdt or Quotactl or QuotactlFd
                or Keyctl or NameToHandleAt or Seccomp or Bpf or IoUringRegister:
                IsComplete = false;
                break;
        }
    }

    // A request encodes its direction and size, except for the terminal requests, which predate that rule.
    private void DescribeIoctl(uint request, ulong address)
    {
        const uint GetTerminal = 0x5401, SetTerminal = 0x5402, SetTerminalFlushed = 0x5404, GetGroup = 0x540f;
        const uint CountUnsent = 0x5411, GetWindow = 0x5413, SetWindow = 0x5414, CountUnread = 0x541b;
        const uint SetNonBlocking = 0x5421, GetSession = 0x5429;
        const uint KernelReads = 1U << 30, KernelWrites = 1U << 31, SizeMask = 0x3fff;
        const int SizeShift = 16;
        ulong size = (request >> SizeShift) & SizeMask;
        (ulong read, ulong written) = request switch
        {
            GetTerminal => (0UL, Size.Terminal),
            >= SetTerminal and <= SetTerminalFlushed => (Size.Terminal, 0UL),
            GetWindow => (0UL, Size.Window),
            SetWindow => (Size.Window, 0UL),
            GetGroup or CountUnsent or CountUnread or GetSession => (0UL, Size.Int),
            SetNonBlocking => (Size.Int, 0UL),
            _ => ((request & KernelReads) != 0 ? size : 0, (request & KernelWrites) != 0 ? size : 0),
        };
        Read(address, read);
        Write(address, written);
        IsComplete = request >= KernelReads || read + written > 0;
    }

    private void DescribeFcntl(int command, ulong address)
    {
        const int GetLock = 5, SetLock = 6, WaitForLock = 7, GetOwner = 16, GetOwnerIds = 17, GetHint = 1035;
        const int GetFileLock = 36, SetFileLock = 37, WaitForFileLock = 38;
        switch (command)
        {
            case GetLock or GetFileLock:
                Update(address, Size.FileLock);
                break;
            case SetLock or WaitForLock or SetFileLock or WaitForFileLock:
                Read(address, Size.FileLock);
                break;
            case GetOwner or GetOwnerIds or GetHint:
                Write(address, Size.Long);
                break;
        }
    }

    private void DescribeFutex(Request call)
    {
        const ulong CommandMask = 0x7f, Wait = 0, WakeAndChange = 5, Lock = 6, Unlock = 7, TryLock = 8, WaitForBits = 9;
        const ulong WaitToRequeue = 11, Requeue = 12, LockByClock = 13;
        switch (call.B & CommandMask)
        {
            case Wait or WaitForBits:
                Read(call.A, Size.Int);
                Read(call.D, Size.Time);
                break;
            case Lock or Unlock or TryLock or LockByClock:
                Update(call.A, Size.Int);
                break;
            case WakeAndChange or WaitToRequeue or Requeue:
                Update(call.E, Size.Int);
                break;
        }
    }

    private void DescribeClone(CloneStart clone)
    {
        const ulong SharesMemory = 0x100, WantsDescriptor = 0x1000, SetsParentId = 0x10_0000, SetsChildId = 0x100_0000;
        Write(Has(WantsDescriptor) ? clone.Descriptor : 0, Size.Int, leastResult: 1);
        Write(Has(SetsParentId) ? clone.ParentId : 0, Size.Int, leastResult: 1);
        _outputs.Add(
            new(Has(SetsChildId) ? clone.ChildId : 0, Size.Int) { MostResult = Has(SharesMemory) ? null : 0 });

        bool Has(ulong flag) => (clone.Flags & flag) != 0;
    }

    /// <summary>The start of <c>struct clone_args</c>.</summary>
    private readonly record struct CloneStart(ulong Flags, ulong Descriptor, ulong ChildId, ulong ParentId);
}
