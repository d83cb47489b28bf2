using System.Runtime.InteropServices;
using Bodkin.Taint.Storage;
using static Bodkin.Taint.Kernel.OutputTable;

namespace Bodkin.Taint.Kernel;

/// <summary>The system calls whose outputs depend on a command or on flags.</summary>
internal static class ControlOutputs
{
    private const int Arguments = 6;
    private const ulong Int = 4, Long = 8, GetName = 16, NameSize = 16, PageSize = 4096;

    public static void Describe(SystemCallEvent call, Outputs outputs)
    {
        switch ((Call)call.Number)
        {
            case Call.Ioctl when IoctlSize((uint)call[1]) is ulong size:
                outputs.Add(new Output(call[2], size));
                break;
            case Call.Ioctl:
                outputs.Watch(call[2]);
                break;
            case Call.Fcntl:
                outputs.Add(new Output(call[2], FcntlSize((int)call[1])));
                break;
            case Call.Futex:
                DescribeFutex(call, outputs);
                break;
            case Call.Clone:
                DescribeClone(outputs, new CloneArguments(call[0], call[2], call[3], call[2]));
                break;
            case Call.Clone3:
                DescribeClone(outputs, Read<CloneArguments>(call[0]));
                break;
            case Call.ArchPrctl:
                const ulong GetFs = 0x1003, GetGs = 0x1004, GetSupported = 0x1021, GetPermitted = 0x1022;
                outputs.Add(new Output(call[0] is GetFs or GetGs or GetSupported or GetPermitted ? call[1] : 0, Long));
                break;
            case Call.Prctl when call[0] is GetName:
                outputs.Add(new Output(call[1], NameSize));
                break;
            case Call.Prctl or Call.Ptrace or Call.Shmctl or Call.Semctl or Call.Msgctl or Call.Capget or Call.Sysfs
                or Call.ModifyLdt or Call.Quotactl or Call.QuotactlFd or Call.Keyctl or Call.NameToHandleAt
                or Call.Seccomp or Call.Bpf or Call.IoUringRegister or >= Call.FirstUnknown:
                for (int i = 0; i < Arguments; i++)
                {
                    outputs.Watch(call[i]);
                }

                break;
        }
    }

    /// <summary>Clears what can only be found after the call.</summary>
    public static void Conclude(SystemCallEvent call, TagStore store, Outputs outputs)
    {
        const ulong DontNeed = 4, Remove = 9, DontNeedLocked = 24, EventSize = 32;
        if ((Call)call.Number == Call.Madvise && call.Result == 0 && call[2] is DontNeed or Remove or DontNeedLocked)
        {
            Discard(store, Place.Memory(call[0], (call[1] + PageSize - 1) & ~(PageSize - 1)), call[2] == Remove);
        }

        for (long i = 0; (Call)call.Number is Call.IoGetevents or Call.IoPgetevents && i < call.Result; i++)
        {
            DescribeCompletion(outputs, call[3] + ((ulong)i * EventSize));
        }
    }

    // Pages that are shared keep their contents, unless those are removed.
    private static void Discard(TagStore store, Place pages, bool isRemoval)
    {
        // Looking is cheaper than reading the list of mappings, unless there is much to look at.
        const ulong MostToScan = 1 << 22;
        if (pages.Length <= MostToScan && store.IsClean(pages))
        {
            return;
        }

        foreach ((ulong start, ulong end) in isRemoval ? [(0, ulong.MaxValue)] : ProcFiles.PrivateMappings())
        {
            (ulong from, ulong to) = (Math.Max(start, pages.Start), Math.Min(end, pages.Start + pages.Length));
            store.Clear(Place.Memory(from, to - Math.Min(from, to)));
        }
    }

    // An event of asynchronous I/O points at its request, and has the number of bytes that were read.
    private static void DescribeCompletion(Outputs outputs, ulong ioEvent)
    {
        const ulong RequestOffset = 8, ResultOffset = 16, OperationOffset = 16, BufferOffset = 24, CountOffset = 32;
        const ushort Pread = 0, Preadv = 7;
        ulong request = Read<ulong>(ioEvent + RequestOffset);
        (ulong buffer, ulong count) = (Read<ulong>(request + BufferOffset), Read<ulong>(request + CountOffset));
        var pattern = new Output { LengthAt = ioEvent + ResultOffset };
        switch (Read<long>(pattern.LengthAt) > 0 ? Read<ushort>(request + OperationOffset) : -1)
        {
            case Pread:
                outputs.Add(pattern with { Address = buffer, Capacity = count });
                break;
            case Preadv:
                SocketOutputs.AddVectors(outputs, buffer, count, pattern);
                break;
        }
    }

    // Newer requests encode their direction and size. The terminal's are older.
    private static ulong? IoctlSize(uint request)
    {
        const uint GetTermios = 0x5401, GetGroup = 0x540f, Unsent = 0x5411, GetWindowSize = 0x5413, Unread = 0x541b;
        const uint GetSession = 0x5429, KernelWrites = 1u << 31, KernelReads = 1u << 30, SizeMask = 0x3fff;
        const int SizeShift = 16;
        return request switch
        {
            GetTermios => 36,
            GetWindowSize => Long,
            GetGroup or Unsent or Unread or GetSession => Int,
            >= KernelWrites => request >> SizeShift & SizeMask,
            >= KernelReads => 0,
            _ => null,
        };
    }

    private static ulong FcntlSize(int command)
    {
        const int GetLock = 5, GetOwner = 16, GetOwnerIds = 17, GetOpenFileLock = 36, GetHint = 1035;
        return command switch { GetLock or GetOpenFileLock => 32, GetOwner or GetOwnerIds or GetHint => Long, _ => 0 };
    }

    private static void DescribeFutex(SystemCallEvent call, Outputs outputs)
    {
        const ulong CommandMask = 0x7f, WakeOp = 5, Lock = 6, Unlock = 7, TryLock = 8, WaitRequeue = 11, Requeue = 12;
        const ulong Lock2 = 13;
        outputs.Add(new Output(
            (call[1] & CommandMask) switch
            {
                Lock or Unlock or TryLock or Lock2 => call[0],
                WakeOp or WaitRequeue or Requeue => call[4],
                _ => 0,
            },
            Int));
    }

    private static void DescribeClone(Outputs outputs, CloneArguments clone)
    {
        const ulong SharesMemory = 0x100, WantsDescriptor = 0x1000, SetsParentId = 0x10_0000, SetsChildId = 0x100_0000;
        outputs.Add(new Output(Has(WantsDescriptor) ? clone.Descriptor : 0, Int) { LeastResult = 1 });
        outputs.Add(new Output(Has(SetsParentId) ? clone.ParentId : 0, Int) { LeastResult = 1 });
        outputs.Add(
            new Output(Has(SetsChildId) ? clone.ChildId : 0, Int) { MostResult = Has(SharesMemory) ? null : 0 });

        bool Has(ulong flag) => (clone.Flags & flag) != 0;
    }

    /// <summary>The start of <c>struct clone_args</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct CloneArguments(ulong Flags, ulong Descriptor, ulong ChildId, ulong ParentId);
}
