namespace Bodkin.Taint.Kernel;

/// <summary>What each system call writes. One that is not listed, and is not too new to know, writes nothing.</summary>
internal static class OutputTable
{
    public const long Interrupted = -4;

    private const ulong Int = 4, Long = 8, Timespec = 16, Itimerspec = 32, Rlimit = 16, Stat = 144, Statx = 256;
    private const ulong Statfs = 120, Rusage = 144, Siginfo = 128, Sigaction = 32, Stack = 24, Utsname = 390;
    private const ulong Sysinfo = 112, Tms = 32, Timex = 208, Ustat = 32, MqAttr = 64, Rseq = 32, UringParams = 120;
    private const ulong Cachestat = 40, Page = 4096;
    private const uint EpollEvent = 12, IoEvent = 32;
    public static T Read<T>(ulong address)
        where T : unmanaged => ProgramMemory.TryRead(address, out T value) ? value : default;

    public static void Describe(SystemCallEvent call, Outputs outputs)
    {
        var kind = (Call)call.Number;
        foreach ((int argument, ulong size) in Structures(kind))
        {
            outputs.Add(new Output(call[argument], size));
        }

        if (Buffer(kind) is (int buffer, int capacity, uint unit))
        {
            outputs.Add(new Output(call[buffer], call[capacity] * unit) { Unit = unit });
        }

        DescribeSized(call, outputs);
        SocketOutputs.Describe(call, outputs);
        ControlOutputs.Describe(call, outputs);
    }

    /// <summary>The arguments that point at something of a fixed size, which is written if the call succeeds.</summary>
    private static (int Argument, ulong Size)[] Structures(Call call) => call switch
    {
        Call.Stat or Call.Fstat or Call.Lstat => [(1, Stat)],
        Call.Newfstatat => [(2, Stat)],
        Call.Statx => [(4, Statx)],
        Call.Statfs or Call.Fstatfs => [(1, Statfs)],
        Call.Ustat => [(1, Ustat)],
        Call.Cachestat => [(2, Cachestat)],
        Call.RtSigaction => [(2, Sigaction)],
        Call.RtSigprocmask or Call.Sendfile => [(2, Long)],
        Call.RtSigtimedwait => [(1, Siginfo)],
        Call.Sigaltstack => [(1, Stack)],
        Call.RtSigpending or Call.Pipe or Call.Pipe2 or Call.Time => [(0, Long)],
        Call.Socketpair => [(3, 2 * Int)],
        Call.Splice or Call.CopyFileRange => [(1, Long), (3, Long)],
        Call.Getitimer or Call.TimerGettime or Call.TimerfdGettime => [(1, Itimerspec)],
        Call.Setitimer => [(2, Itimerspec)],
        Call.TimerSettime or Call.TimerfdSettime => [(3, Itimerspec)],
        Call.TimerCreate => [(2, Int)],
        Call.ClockGettime or Call.ClockGetres or Call.SchedRrGetInterval => [(1, Timespec)],
        Call.Gettimeofday => [(0, Timespec), (1, 2 * Int)],
        Call.Adjtimex => [(0, Timex)],
        Call.ClockAdjtime => [(1, Timex)],
        Call.Uname => [(0, Utsname)],
        Call.Sysinfo => [(0, Sysinfo)],
        Call.Times => [(0, Tms)],
        Call.Getrlimit => [(1, Rlimit)],
        Call.Prlimit => [(3, Rlimit)],
        Call.Getrusage => [(1, Rusage)],
        Call.Waitid => [(2, Siginfo), (4, Rusage)],
        Call.Getresuid or Call.Getresgid => [(0, Int), (1, Int), (2, Int)],
        Call.Getcpu => [(0, Int), (1, Int)],
        Call.SchedGetparam => [(1, Int)],
        Call.GetRobustList => [(1, Long), (2, Long)],
        Call.MqGetsetattr => [(2, MqAttr)],
        Call.MqTimedreceive => [(3, Int)],
        Call.GetMempolicy => [(0, Int)],
        Call.IoSetup => [(1, Long)],
        Call.IoCancel => [(2, IoEvent)],
        Call.IoUringSetup => [(1, UringParams)],
        Call.Rseq => [(0, Rseq)],
        _ => [],
    };

    /// <summary>
    /// The arguments with a buffer and its capacity, and the unit in which that and the result count.
    /// </summary>
    private static (int Buffer, int Capacity, uint Unit)? Buffer(Call call) => call switch
    {
        Call.Read or Call.Pread or Call.Recvfrom or Call.Getdents or Call.Getdents64 or Call.Readlink or Call.Listxattr
            or Call.Llistxattr or Call.Flistxattr or Call.MqTimedreceive or Call.Syslog => (1, 2, 1),
        Call.Getcwd or Call.Getrandom => (0, 1, 1),
        Call.Readlinkat or Call.Getxattr or Call.Lgetxattr or Call.Fgetxattr => (2, 3, 1),
        Call.SchedGetaffinity => (2, 1, 1),
        Call.Getgroups => (1, 0, (uint)Int),
        Call.EpollWait or Call.EpollPwait or Call.EpollPwait2 => (1, 2, EpollEvent),
        Call.IoGetevents or Call.IoPgetevents => (3, 2, IoEvent),
        _ => null,
    };

    private static void DescribeSized(SystemCallEvent call, Outputs outputs)
    {
        switch ((Call)call.Number)
        {
            case Call.Wait4:
                outputs.Add(new Output(call[1], Int) { LeastResult = 1 });
                outputs.Add(new Output(call[3], Rusage) { LeastResult = 1 });
                break;
            case Call.Nanosleep or Call.ClockNanosleep:
                ulong remaining = call[(Call)call.Number == Call.Nanosleep ? 1 : 3];
                outputs.Add(new Output(remaining, Timespec) { LeastResult = Interrupted, MostResult = Interrupted });
                break;
            case Call.Poll or Call.Ppoll:
                DescribePoll(call, outputs);
                break;
            case Call.Select or Call.Pselect:
                for (int set = 1; set <= 3; set++)
                {
                    outputs.Add(new Output(call[set], BitmapSize((uint)call[0])));
                }

                outputs.Add(new Output(call[4], Timespec) { LeastResult = Interrupted });
                break;
            case Call.Mincore:
                outputs.Add(new Output(call[2], (call[1] + Page - 1) / Page));
                break;
            case Call.Msgrcv:
                outputs.Add(new Output(call[1], Long));
                outputs.Add(new Output(call[1] + Long, call[2]) { Unit = 1 });
                break;
            case Call.SchedGetattr:
                outputs.Add(new Output(call[1], (uint)call[2]) { LengthAt = call[1] });
                break;
            case Call.GetMempolicy:
                outputs.Add(new Output(call[1], BitmapSize(call[2])));
                break;
            case Call.MovePages:
                outputs.Add(new Output(call[4], call[1] * Int));
                break;
        }
    }

    private static void DescribePoll(SystemCallEvent call, Outputs outputs)
    {
        const ulong Entry = 8, ReturnedEvents = 6, MaxEntries = 1 << 20;
        for (ulong i = 0; i < Math.Min((uint)call[1], MaxEntries); i++)
        {
            ulong events = call[0] + (i * Entry) + ReturnedEvents;
            outputs.Add(new Output(events, sizeof(short)) { LeastResult = Interrupted });
        }

        outputs.Add(new Output((Call)call.Number == Call.Ppoll ? call[2] : 0, Timespec) { LeastResult = Interrupted });
    }

    private static ulong BitmapSize(ulong bits) => (bits + 63) / 64 * Long;
}
