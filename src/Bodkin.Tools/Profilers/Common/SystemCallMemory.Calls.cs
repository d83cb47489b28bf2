namespace Bodkin.Tools.Profilers;

internal readonly partial struct SystemCallMemory
{
    // The sizes of the kernel's structures.
    private const ulong TimeSize = 16;
    private const ulong TimerSize = 32;
    private const ulong StatSize = 144;
    private const ulong StatxSize = 256;
    private const ulong StatfsSize = 120;
    private const ulong UsageSize = 144;
    private const ulong LimitSize = 16;
    private const ulong ActionSize = 32;
    private const ulong SignalSetSize = 8;
    private const ulong SignalInfoSize = 128;
    private const ulong SignalStackSize = 24;
    private const ulong EpollEventSize = 12;
    private const ulong SystemNamesSize = 390;
    private const ulong SystemInfoSize = 112;
    private const ulong ProcessTimesSize = 32;
    private const ulong FileLockSize = 32;
    private const ulong TerminalSize = 36;
    private const ulong WindowSize = 8;

    private enum Call
    {
        Read = 0, Write = 1, Open = 2, Stat = 4, Fstat = 5, Lstat = 6, Poll = 7, Sigaction = 13, Sigprocmask = 14,
        Ioctl = 16, Pread = 17, Pwrite = 18, Readv = 19, Writev = 20, Access = 21, Pipe = 22, Select = 23,
        Nanosleep = 35, Getitimer = 36, Setitimer = 38, Sendfile = 40, Connect = 42, Accept = 43, Sendto = 44,
        Recvfrom = 45, Sendmsg = 46, Recvmsg = 47, Bind = 49, Getsockname = 51, Getpeername = 52, Socketpair = 53,
        Setsockopt = 54, Getsockopt = 55, Execve = 59, Wait4 = 61, Uname = 63, Fcntl = 72, Truncate = 76,
        Getdents = 78, Getcwd = 79, Chdir = 80, Rename = 82, Mkdir = 83, Rmdir = 84, Creat = 85, Link = 86,
        Unlink = 87, Symlink = 88, Readlink = 89, Chmod = 90, Chown = 92, Lchown = 94, Gettimeofday = 96,
        Getrlimit = 97, Getrusage = 98, Sysinfo = 99, Times = 100, Getgroups = 115, Sigpending = 127,
        Sigtimedwait = 128, Sigsuspend = 130, Sigaltstack = 131, Mknod = 133, Statfs = 137, Fstatfs = 138,
        Setrlimit = 160, Getxattr = 191, Lgetxattr = 192, Time = 201, Futex = 202, SchedSetaffinity = 203,
        SchedGetaffinity = 204, Getdents64 = 217, TimerSettime = 223, TimerGettime = 224, ClockGettime = 228,
        ClockGetres = 229, ClockNanosleep = 230, EpollWait = 232, EpollCtl = 233, Waitid = 247,
        InotifyAddWatch = 254, Openat = 257, Mkdirat = 258, Mknodat = 259, Fchownat = 260, Fstatat = 262,
        Unlinkat = 263, Renameat = 264, Linkat = 265, Symlinkat = 266, Readlinkat = 267, Fchmodat = 268,
        Faccessat = 269, Pselect = 270, Ppoll = 271, Vmsplice = 278, Utimensat = 280, EpollPwait = 281,
        TimerfdSettime = 286, TimerfdGettime = 287, Accept4 = 288, Signalfd4 = 289, Pipe2 = 293, Preadv = 295,
        Pwritev = 296, Recvmmsg = 299, Prlimit = 302, Sendmmsg = 307, ProcessVmReadv = 310, ProcessVmWritev = 311,
        Renameat2 = 316, Getrandom = 318, MemfdCreate = 319, Execveat = 322, Preadv2 = 327, Pwritev2 = 328,
        Statx = 332, Clone3 = 435, Openat2 = 437, Faccessat2 = 439, EpollPwait2 = 441,
    }

    public void Visit()
    {
        var number = (Call)call.Number;
        foreach (int argument in StringsOf(number))
        {
            ReadString(call[argument]);
        }

        (int input, ulong inputSize) = InputOf(number);
        Read(call[input], inputSize);
        VisitIrregular(number);
        (int output, ulong outputSize) = OutputOf(number);
        Write(call[output], outputSize);
    }

    private static ReadOnlySpan<int> StringsOf(Call number) => number switch
    {
        Call.Open or Call.Stat or Call.Lstat or Call.Access or Call.Execve or Call.Truncate or Call.Chdir or Call.Mkdir
            or Call.Rmdir or Call.Creat or Call.Unlink or Call.Readlink or Call.Chmod or Call.Chown or Call.Lchown
            or Call.Mknod or Call.Statfs or Call.MemfdCreate => [0],
        Call.Openat or Call.Openat2 or Call.Mkdirat or Call.Mknodat or Call.Fchownat or Call.Fstatat or Call.Unlinkat
            or Call.Readlinkat or Call.Fchmodat or Call.Faccessat or Call.Faccessat2 or Call.Utimensat or Call.Statx
            or Call.Execveat or Call.InotifyAddWatch => [1],
        Call.Rename or Call.Link or Call.Symlink or Call.Getxattr or Call.Lgetxattr => [0, 1],
        Call.Renameat or Call.Renameat2 or Call.Linkat => [1, 3],
        Call.Symlinkat => [0, 2],
        _ => [],
    };

    // The argument that points to a structure which the call reads.
    private (int Argument, ulong Size) InputOf(Call number) => number switch
    {
        Call.Sigaction => (1, ActionSize),
        Call.Sigprocmask or Call.Signalfd4 => (1, SignalSetSize),
        Call.Sigsuspend or Call.Sigtimedwait => (0, SignalSetSize),
        Call.Sigaltstack => (0, SignalStackSize),
        Call.Nanosleep => (0, TimeSize),
        Call.ClockNanosleep or Call.Ppoll => (2, TimeSize),
        Call.EpollPwait2 => (3, TimeSize),
        Call.Utimensat => (2, 2 * TimeSize),
        Call.Setitimer => (1, TimerSize),
        Call.TimerSettime or Call.TimerfdSettime => (2, TimerSize),
        Call.Connect or Call.Bind => (1, (uint)call[2]),
        Call.Sendto => (4, (uint)call[5]),
        Call.Setsockopt => (3, (uint)call[4]),
        Call.Setrlimit => (1, LimitSize),
        Call.Prlimit => (2, LimitSize),
        Call.SchedSetaffinity => (2, call[1]),
        Call.EpollCtl => (3, EpollEventSize),
        Call.Clone3 => (0, call[1]),
        Call.Openat2 => (2, call[3]),
        _ => default,
    };

    // The argument that points to what the call writes if it succeeds.
    private (int Argument, ulong Size) OutputOf(Call number) => number switch
    {
        Call.Read or Call.Pread or Call.Recvfrom or Call.Getdents or Call.Getdents64 or Call.Readlink =>
            (1, Moved(call[2])),
        Call.Readlinkat or Call.Getxattr or Call.Lgetxattr => (2, Moved(call[3])),
        Call.Getcwd or Call.Getrandom => (0, Moved(call[1])),
        Call.SchedGetaffinity => (2, Moved(call[1])),
        Call.Getgroups => (1, Moved((uint)call[0]) * sizeof(uint)),
        Call.EpollWait or Call.EpollPwait or Call.EpollPwait2 => (1, Moved((uint)call[2]) * EpollEventSize),
        Call.Stat or Call.Fstat or Call.Lstat => (1, StatSize),
        Call.Fstatat => (2, StatSize),
        Call.Statx => (4, StatxSize),
        Call.Statfs or Call.Fstatfs => (1, StatfsSize),
        Call.Sigaction => (2, ActionSize),
        Call.Sigprocmask => (2, SignalSetSize),
        Call.Sigpending => (0, SignalSetSize),
        Call.Sigtimedwait => (1, SignalInfoSize),
        Call.Sigaltstack => (1, SignalStackSize),
        Call.Pipe or Call.Pipe2 => (0, 2 * sizeof(int)),
        Call.Socketpair => (3, 2 * sizeof(int)),
        Call.Getitimer or Call.TimerGettime or Call.TimerfdGettime => (1, TimerSize),
        Call.Setitimer => (2, TimerSize),
        Call.TimerSettime or Call.TimerfdSettime => (3, TimerSize),
        Call.Gettimeofday => (0, TimeSize),
        Call.ClockGettime or Call.ClockGetres => (1, TimeSize),
        Call.Time => (0, sizeof(long)),
        Call.Times => (0, ProcessTimesSize),
        Call.Uname => (0, SystemNamesSize),
        Call.Sysinfo => (0, SystemInfoSize),
        Call.Getrlimit => (1, LimitSize),
        Call.Prlimit => (3, LimitSize),
        Call.Getrusage => (1, UsageSize),
        Call.Wait4 when Moved(1) > 0 => (3, UsageSize),
        Call.Waitid => (4, UsageSize),
        _ => default,
    };

    private void VisitIrregular(Call number)
    {
        switch (number)
        {
            case Call.Write or Call.Pwrite or Call.Sendto:
                Transfer(call[1], Moved(call[2]), isWrite: false);
                break;
            case Call.Writev or Call.Pwritev or Call.Pwritev2 or Call.Vmsplice or Call.ProcessVmWritev:
                Vectors(call[1], call[2], Moved(ulong.MaxValue), isWrite: false);
                break;
            case Call.Readv or Call.Preadv or Call.Preadv2 or Call.ProcessVmReadv:
                Vectors(call[1], call[2], Moved(ulong.MaxValue), isWrite: true);
                break;
            case Call.Sendmsg or Call.Recvmsg:
                Message(call[1], Moved(ulong.MaxValue), isReceived: number == Call.Recvmsg);
                break;
            case Call.Sendmmsg or Call.Recvmmsg:
                Messages(call[1], (uint)call[2], isReceived: number == Call.Recvmmsg);
                break;
            case Call.Accept or Call.Accept4 or Call.Getsockname or Call.Getpeername:
                WriteSized(call[1], call[2]);
                break;
            case Call.Recvfrom:
                WriteSized(call[4], call[5]);
                break;
            case Call.Getsockopt:
                WriteSized(call[3], call[4]);
                break;
            case Call.Poll or Call.Ppoll:
                Poll(call[0], (uint)call[1]);
                break;
            case Call.Select or Call.Pselect:
                Select();
                break;
            case Call.Sendfile:
                Update(call[2], sizeof(long));
                break;
            case Call.Wait4:
                Write(call[1], Moved(1) * sizeof(int));
                break;
            case Call.Futex:
                Futex();
                break;
            case Call.Ioctl:
                Ioctl((uint)call[1], call[2]);
                break;
            case Call.Fcntl:
                Fcntl();
                break;
        }
    }

    private void Futex()
    {
        const ulong OperationMask = 0x7f, Wait = 0, WaitBitset = 9;
        if ((call[1] & OperationMask) is Wait or WaitBitset)
        {
            Read(call[0], sizeof(int));
            Read(call[3], TimeSize);
        }
    }

    private void Fcntl()
    {
        const int GetLock = 5, SetLockWait = 7, GetOpenFileLock = 36, SetOpenFileLockWait = 38;
        if ((int)call[1] is (>= GetLock and <= SetLockWait) or (>= GetOpenFileLock and <= SetOpenFileLockWait))
        {
            Read(call[2], FileLockSize);
            Write(call[2], (int)call[1] is GetLock or GetOpenFileLock ? FileLockSize : 0);
        }
    }

    // A request holds its direction and size, but for those of terminals, which are older than that rule.
    private void Ioctl(uint request, ulong address)
    {
        const uint GetTerminal = 0x5401, SetTerminal = 0x5402, SetTerminalFlushed = 0x5404, GetWindow = 0x5413;
        const uint SetWindow = 0x5414, CountInput = 0x541b, SetNonBlocking = 0x5421;
        const uint Reads = 1U << 30, Writes = 1U << 31, SizeMask = 0x3fff;
        ulong size = (request >> 16) & SizeMask;
        Read(address, request switch
        {
            >= SetTerminal and <= SetTerminalFlushed => TerminalSize,
            SetWindow => WindowSize,
            SetNonBlocking => sizeof(int),
            _ => (request & Reads) != 0 ? size : 0,
        });
        Write(address, request switch
        {
            GetTerminal => TerminalSize,
            GetWindow => WindowSize,
            CountInput => sizeof(int),
            _ => (request & Writes) != 0 ? size : 0,
        });
    }
}
