namespace Bodkin.Taint.Kernel;

/// <summary>The system calls of x86-64 Linux that write to the program's memory or registers.</summary>
internal enum Call
{
    Read = 0, Stat = 4, Fstat = 5, Lstat = 6, Poll = 7, RtSigaction = 13, RtSigprocmask = 14, RtSigreturn = 15,
    Ioctl = 16, Pread = 17, Readv = 19, Pipe = 22, Select = 23, Mincore = 27, Madvise = 28, Shmctl = 31,
    Nanosleep = 35, Getitimer = 36, Setitimer = 38, Sendfile = 40, Accept = 43, Recvfrom = 45, Recvmsg = 47,
    Getsockname = 51, Getpeername = 52, Socketpair = 53, Getsockopt = 55, Clone = 56, Wait4 = 61, Uname = 63,
    Semctl = 66, Msgrcv = 70, Msgctl = 71, Fcntl = 72, Getdents = 78, Getcwd = 79, Readlink = 89, Gettimeofday = 96,
    Getrlimit = 97, Getrusage = 98, Sysinfo = 99, Times = 100, Ptrace = 101, Syslog = 103, Getgroups = 115,
    Getresuid = 118, Getresgid = 120, Capget = 125, RtSigpending = 127, RtSigtimedwait = 128, Sigaltstack = 131,
    Ustat = 136, Statfs = 137, Fstatfs = 138, Sysfs = 139, SchedGetparam = 143, SchedRrGetInterval = 148,
    ModifyLdt = 154, Prctl = 157, ArchPrctl = 158, Adjtimex = 159, Quotactl = 179, Getxattr = 191, Lgetxattr = 192,
    Fgetxattr = 193, Listxattr = 194, Llistxattr = 195, Flistxattr = 196, Time = 201, Futex = 202,
    SchedGetaffinity = 204, IoSetup = 206, IoGetevents = 208, IoCancel = 210, Getdents64 = 217,
    TimerCreate = 222, TimerSettime = 223, TimerGettime = 224, ClockGettime = 228, ClockGetres = 229,
    ClockNanosleep = 230, EpollWait = 232, GetMempolicy = 239, MqTimedreceive = 243, MqGetsetattr = 245,
    Waitid = 247, Keyctl = 250, Newfstatat = 262, Readlinkat = 267, Pselect = 270, Ppoll = 271, GetRobustList = 274,
    Splice = 275, Vmsplice = 278, MovePages = 279, EpollPwait = 281, TimerfdSettime = 286, TimerfdGettime = 287,
    Accept4 = 288, Pipe2 = 293, Preadv = 295, Recvmmsg = 299, Prlimit = 302, NameToHandleAt = 303,
    ClockAdjtime = 305, Sendmmsg = 307, Getcpu = 309, ProcessVmReadv = 310, SchedGetattr = 315, Seccomp = 317,
    Getrandom = 318, Bpf = 321, CopyFileRange = 326, Preadv2 = 327, Statx = 332, IoPgetevents = 333, Rseq = 334,
    IoUringSetup = 425, IoUringRegister = 427, Clone3 = 435, EpollPwait2 = 441, QuotactlFd = 443, Cachestat = 451,

    /// <summary>Nothing is known of the calls from here on.</summary>
    FirstUnknown = 457,
}
