using Bodkin.Machine;
using static Bodkin.SystemCall;

namespace Bodkin.SystemCalls;

// The strings, structures and plain buffers that arguments point at.
internal sealed partial class CallBuffers
{
    private static ulong[] Strings(Request call) => call.Call switch
    {
        Open or Stat or Lstat or Access or Execve or Truncate or Chdir or Chroot or Mkdir or Rmdir or Creat or Unlink
            or Readlink or Chmod or Chown or Lchown or Mknod or Statfs or Utime or Utimes or Listxattr or Llistxattr
            or MemfdCreate => [call.A],
        Openat or Openat2 or Mkdirat or Mknodat or Fchownat or Newfstatat or Unlinkat or Readlinkat or Fchmodat
            or Fchmodat2 or Faccessat or Faccessat2 or Utimensat or Statx or Execveat or InotifyAddWatch or Fgetxattr
            or Fsetxattr or Fremovexattr => [call.B],
        Rename or Link or Symlink or Getxattr or Lgetxattr or Setxattr or Lsetxattr or Removexattr or Lremovexattr =>
            [call.A, call.B],
        Renameat or Renameat2 or Linkat => [call.B, call.D],
        Symlinkat => [call.A, call.C],
        _ => [],
    };

    private void DescribeInputs(Request call)
    {
        ReadOnlySpan<(ulong, ulong)> structures = call.Call switch
        {
            RtSigaction => [(call.B, Size.Action)],
            RtSigprocmask or Signalfd4 => [(call.B, Size.SignalSet)],
            RtSigsuspend or RtSigtimedwait => [(call.A, Size.SignalSet)],
            Sigaltstack => [(call.A, Size.SignalStack)],
            Nanosleep => [(call.A, Size.Time)],
            ClockNanosleep => [(call.C, Size.Time)],
            EpollPwait2 => [(call.D, Size.Time)],
            Utimensat => [(call.C, 2 * Size.Time)],
            Setitimer => [(call.B, Size.Timer)],
            TimerSettime or TimerfdSettime => [(call.C, Size.Timer)],
            Connect or Bind => [(call.B, (uint)call.C)],
            Sendto => [(call.E, (uint)call.F)],
            Setsockopt => [(call.D, (uint)call.E)],
            Setxattr or Lsetxattr or Fsetxattr or Openat2 => [(call.C, call.D)],
            Setrlimit => [(call.B, Size.Limit)],
            Prlimit => [(call.C, Size.Limit)],
            SchedSetaffinity => [(call.C, (uint)call.B)],
            EpollCtl => [(call.D, Size.EpollEvent)],
            Sendfile => [(call.C, Size.Long)],
            Splice or CopyFileRange => [(call.B, Size.Long), (call.D, Size.Long)],
            Clone3 => [(call.A, call.B)],
            _ => [],
        };
        foreach ((ulong address, ulong size) in structures)
        {
            Read(address, size);
        }
    }

    // These are written if the call succeeds.
    private void DescribeOutputs(Request call)
    {
        ReadOnlySpan<(ulong, ulong)> structures = call.Call switch
        {
            Stat or Fstat or Lstat => [(call.B, Size.Stat)],
            Newfstatat => [(call.C, Size.Stat)],
            Statx => [(call.E, Size.Statx)],
            Statfs or Fstatfs => [(call.B, Size.Statfs)],
            Ustat => [(call.B, Size.Ustat)],
            Cachestat => [(call.C, Size.Cachestat)],
            RtSigaction => [(call.C, Size.Action)],
            RtSigprocmask => [(call.C, Size.SignalSet)],
            RtSigpending => [(call.A, Size.SignalSet)],
            RtSigtimedwait => [(call.B, Size.SignalInfo)],
            Sigaltstack => [(call.B, Size.SignalStack)],
            Pipe or Pipe2 => [(call.A, 2 * Size.Int)],
            Socketpair => [(call.D, 2 * Size.Int)],
            Sendfile => [(call.C, Size.Long)],
            Splice or CopyFileRange => [(call.B, Size.Long), (call.D, Size.Long)],
            Getitimer or TimerGettime or TimerfdGettime => [(call.B, Size.Timer)],
            Setitimer => [(call.C, Size.Timer)],
            TimerSettime or TimerfdSettime => [(call.D, Size.Timer)],
            TimerCreate => [(call.C, Size.Int)],
            Time => [(call.A, Size.Long)],
            ClockGettime or ClockGetres or SchedRrGetInterval => [(call.B, Size.Time)],
            Gettimeofday => [(call.A, Size.Time), (call.B, 2 * Size.Int)],
            Adjtimex => [(call.A, Size.Timex)],
            ClockAdjtime => [(call.B, Size.Timex)],
            Uname => [(call.A, Size.SystemNames)],
            Sysinfo => [(call.A, Size.SystemInfo)],
            Times => [(call.A, Size.ProcessTimes)],
            Getrlimit => [(call.B, Size.Limit)],
            Prlimit => [(call.D, Size.Limit)],
            Getrusage => [(call.B, Size.Usage)],
            Waitid => [(call.C, Size.SignalInfo), (call.E, Size.Usage)],
            Getresuid or Getresgid => [(call.A, Size.Int), (call.B, Size.Int), (call.C, Size.Int)],
            Getcpu => [(call.A, Size.Int), (call.B, Size.Int)],
            SchedGetparam => [(call.B, Size.Int)],
            GetRobustList => [(call.B, Size.Long), (call.C, Size.Long)],
            Msgrcv or IoSetup => [(call.B, Size.Long)],
            MqGetsetattr => [(call.C, Size.QueueAttributes)],
            MqTimedreceive => [(call.D, Size.Int)],
            GetMempolicy => [(call.A, Size.Int), (call.B, Size.OfBitmap(call.C))],
            Mincore => [(call.C, Page.Ceiling(call.B) / Page.Size)],
            MovePages => [(call.E, call.B * Size.Int)],
            IoCancel => [(call.C, Size.IoEvent)],
            IoUringSetup => [(call.B, Size.UringParameters)],
            Rseq => [(call.A, Size.Sequences)],
            _ => [],
        };
        foreach ((ulong address, ulong size) in structures)
        {
            Write(address, size);
        }
    }

    // The result says how much of such a buffer was used.
    private void DescribeCounted(Request call)
    {
        bool isSent = call.Call is SystemCall.Write or Pwrite or Sendto;
        (isSent ? _inputs : _outputs).Add(call.Call switch
        {
            _ when isSent => Bytes(call.B, call.C),
            SystemCall.Read or Pread or Recvfrom or Getdents or Getdents64 or Readlink or Listxattr or Llistxattr
                or Flistxattr or MqTimedreceive or Syslog => Bytes(call.B, call.C),
            Getcwd or Getrandom => Bytes(call.A, call.B),
            Readlinkat or Getxattr or Lgetxattr or Fgetxattr => Bytes(call.C, call.D),
            SchedGetaffinity => Bytes(call.C, call.B),
            Msgrcv => Bytes(call.B + Size.Long, call.C),
            Getgroups => Items(call.B, call.A, Size.Int),
            EpollWait or EpollPwait or EpollPwait2 => Items(call.B, call.C, Size.EpollEvent),
            IoGetevents or IoPgetevents => Items(call.D, call.C, Size.IoEvent),
            SchedGetattr => new CallBuffer(call.B, (uint)call.C) { LengthAt = call.B },
            _ => default,
        });

        static CallBuffer Bytes(ulong address, ulong count) => new(address, count) { Unit = 1 };

        static CallBuffer Items(ulong address, ulong count, ulong size) =>
            new(address, (uint)count * size) { Unit = (uint)size };
    }

    private void DescribeWaits(Request call)
    {
        const long Interrupted = CallBuffer.Interrupted;
        switch (call.Call)
        {
            case Wait4:
                Write(call.B, Size.Int, leastResult: 1);
                Write(call.D, Size.Usage, leastResult: 1);
                break;
            case Nanosleep or ClockNanosleep:
                ulong remaining = call.Call == Nanosleep ? call.B : call.D;
                _outputs.Add(new(remaining, Size.Time) { LeastResult = Interrupted, MostResult = Interrupted });
                break;
            case Poll or Ppoll:
                const ulong Entry = 8, Question = Size.Int + sizeof(short), MostEntries = 1 << 20;
                ulong length = Readable(call.A, Math.Min((uint)call.B, MostEntries) * Entry);
                for (ulong entry = call.A; entry - call.A < length; entry += Entry)
                {
                    Read(entry, Question);
                    Write(entry + Question, Entry - Question, Interrupted);
                }

                Update(call.Call == Ppoll ? call.C : 0, Size.Time, Interrupted);
                break;
            case SystemCall.Select or Pselect6:
                foreach (ulong set in (ReadOnlySpan<ulong>)[call.B, call.C, call.D])
                {
                    Update(set, Size.OfBitmap((uint)call.A));
                }

                Update(call.E, Size.Time, Interrupted);
                break;
        }
    }

    /// <summary>The sizes of the kernel's types.</summary>
    private static class Size
    {
        public const ulong Int = 4, Long = 8, Time = 16, Timer = 32, Timex = 208, ProcessTimes = 32;
        public const ulong Stat = 144, Statx = 256, Statfs = 120, Ustat = 32, Cachestat = 40, FileLock = 32;
        public const ulong Action = 32, SignalSet = 8, SignalInfo = 128, SignalStack = 24;
        public const ulong Limit = 16, Usage = 144, SystemNames = 390, SystemInfo = 112, ThreadName = 16;
        public const ulong EpollEvent = 12, IoEvent = 32, UringParameters = 120, QueueAttributes = 64, Sequences = 32;
        public const ulong Vector = 16, Terminal = 36, Window = 8;

        public static ulong OfBitmap(ulong bits) => (bits + 63) / 64 * Long;
    }
}
