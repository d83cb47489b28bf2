using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Signals;

namespace Bodkin.SystemCalls;

/// <summary>Carries out the program's system calls. Any that is not named here goes to the kernel as it is.</summary>
internal sealed class SystemCallRouter
{
    private readonly CodeFiles _codeFiles;
    private readonly MemoryCalls _memory;
    private readonly PathCalls _paths;
    private readonly ExecCalls _execs;
    private readonly AsynchronousIo _asynchronousIo;
    private readonly BarrierCalls _barriers;
    private readonly KernelBreak? _kernelBreak;

    /// <param name="engine">The engine.</param>
    /// <param name="runInfo">How the run began.</param>
    /// <param name="program">The file to show behind <c>/proc/self/exe</c>, if that is the engine's.</param>
    /// <param name="breakStart">Where the program's heap starts, or zero if the kernel's break is its own.</param>
    public SystemCallRouter(Engine engine, RunInfo runInfo, EngineFile? program, ulong breakStart)
    {
        _kernelBreak = breakStart == 0 ? new KernelBreak(engine.Space) : null;
        _codeFiles = new CodeFiles(engine.Space);
        _memory = new MemoryCalls(engine.Space, engine.Tool, _codeFiles, breakStart);
        _paths = new PathCalls(program, _codeFiles);
        _execs = new ExecCalls(runInfo, _paths);
        _asynchronousIo = new AsynchronousIo(engine.Space);
        _barriers = new BarrierCalls(mayBeRegistered: breakStart == 0);
    }

    public ExecCalls Execs => _execs;

    /// <summary>For a descriptor that the program opened before the attach.</summary>
    public void NoteOpenedForWriting(int descriptor) =>
        _codeFiles.NoteOpenedForWriting(descriptor, ProcFiles.IsOwnEntry(descriptor, "mem"));

    /// <summary>Lets the kernel carry on with the program's heap.</summary>
    public void HandOverBreak(GuestThread thread)
    {
        if (_kernelBreak is null)
        {
            Loading.Loader.HandOverBreak(_memory.Brk(thread, new Request(SystemCall.Brk)).Address);
        }
    }

    /// <summary>
    /// Does what <c>syscall</c> does, for a thread that is just past one. Returns a fault, if that is the outcome.
    /// </summary>
    public Fault? Handle(GuestThread thread, out bool willRestart)
    {
        willRestart = false;
        ref GuestState guest = ref thread.Guest;
        ref Registers r = ref guest.Registers;
        var request = Request.From(r);
        (r.Rcx, r.R11) = (guest.Rip, (ulong)guest.Flags);

        IToolEvents? tool = thread.Engine.Tool is { WatchesSystemCalls: true } watching ? watching : null;
        ulong address = guest.Rip - SystemCallGate.InstructionLength;
        Result? given = tool?.SystemCallEntered(thread, address, ref request);
        if (given is null && request.Call == SystemCall.RtSigreturn && ThreadSignals.TryHoldOff())
        {
            bool isValid = thread.Signals.TryReturnFromHandler();

            // The tool gets 0: rax is now the interrupted code's, and might look like a request to restart.
            tool?.SystemCallReturned(thread, address, request, new Result(0));
            return isValid ? null : Fault.GeneralProtection;
        }

        Result result = given ?? RouteAcrossStops(thread, request, thread.Signals.Paused);
        result = tool is null || thread.HasEnded ? result : tool.SystemCallReturned(thread, address, request, result);
        willRestart = result.Error == Errno.ERESTARTSYS;
        (guest.Rip, r.Rax) = willRestart ? (address, r.Rax) : (guest.Rip, result.Address);
        return null;
    }

    private Result RouteAcrossStops(GuestThread thread, Request request, PausedCall paused)
    {
        Result result = Route(thread, paused.Begin(request, thread.Guest));
        bool willStop = (thread.Context.Attention & Attention.Signals) != 0
            ? thread.Engine.Tool.Supervision is { StopsForSignals: true }
            : (thread.Context.Attention & Attention.Interrupt) != 0;
        return paused.End(request, result, ref thread.Context, willStop);
    }

    private Result Route(GuestThread thread, Request request)
    {
        switch (request.Call)
        {
            case var _ when DescriptorCalls.UsesEngineFile(request):
                return Errno.EBADF;

            case SystemCall.Mmap:
                Result mapped = _memory.Mmap(thread, request);
                _asynchronousIo.NoteMapping(request, mapped);
                return mapped;
            case SystemCall.Munmap:
                return _memory.Munmap(request);
            case SystemCall.Mprotect or SystemCall.PkeyMprotect:
                return _memory.Mprotect(thread, request);
            case SystemCall.Mremap:
                return _memory.Mremap(thread, request);
            case SystemCall.Madvise:
                return _memory.Madvise(thread, request);
            case SystemCall.Mseal:
                return _memory.Mseal(request);
            case SystemCall.IoUringSetup or SystemCall.IoUringEnter or SystemCall.IoSubmit:
                return _asynchronousIo.Pass(thread, request);
            case SystemCall.Ioctl when (DeviceControl)request.B == DeviceControl.RegisterUserFaults:
                return _memory.RegisterUserFaults(thread, request);
            case SystemCall.Personality:
                return _memory.Personality(request);
            case SystemCall.Membarrier:
                return _barriers.Membarrier(thread, request);
            case SystemCall.Brk:
                return _kernelBreak?.Move(request.A) ?? _memory.Brk(thread, request);
            case SystemCall.Shmat:
                return _memory.Shmat(request);
            case SystemCall.Shmdt:
                return _memory.Shmdt(request);
            case SystemCall.Mlockall:
                return _memory.Mlockall(request);
            case SystemCall.Munlockall:
                _memory.StopLocking();
                goto default;

            case SystemCall.RtSigaction when (thread.Context.Attention & Attention.Signals) != 0:
            case SystemCall.RtSigreturn:
                return Errno.ERESTARTSYS;
            case SystemCall.RtSigaction:
                return SignalCalls.SetAction(thread, request);
            case SystemCall.RtSigprocmask:
                return SignalCalls.SetMask(thread, request);
            case SystemCall.Sigaltstack:
                return SignalCalls.SetAlternateStack(thread, request);

            case SystemCall.Fork or SystemCall.Vfork or SystemCall.Clone or SystemCall.Clone3:
                return CloneCalls.Clone(thread, request);
            case SystemCall.Execve or SystemCall.Execveat:
                return _execs.Exec(thread, request);
            case SystemCall.Kill or SystemCall.Tkill or SystemCall.Tgkill:
                return CloneCalls.Kill(thread, request);
            case SystemCall.Exit:
                return CloneCalls.ExitThread(thread, (int)request.A);
            case SystemCall.ExitGroup:
                thread.Engine.Exit(thread, (int)request.A);
                goto default;

            case SystemCall.Open or SystemCall.Creat or SystemCall.Openat or SystemCall.Openat2:
                return _paths.Open(thread, request);
            case SystemCall.Stat or SystemCall.Newfstatat or SystemCall.Statx or SystemCall.Readlink
                or SystemCall.Readlinkat or SystemCall.Access or SystemCall.Faccessat or SystemCall.Faccessat2:
                return _paths.Follow(thread, request);
            case SystemCall.Write or SystemCall.Writev or SystemCall.Pwrite or SystemCall.Pwritev or SystemCall.Pwritev2
                when _codeFiles.HasMemoryFile:
                return _codeFiles.Write(thread, request);
            case SystemCall.Dup2 or SystemCall.Dup3 or SystemCall.Fcntl:
                return DescriptorCalls.Duplicate(thread, request);
            case SystemCall.CloseRange:
                return DescriptorCalls.CloseRange(request);
            case SystemCall.Getdents or SystemCall.Getdents64:
                return DescriptorCalls.List(thread, request);

            case SystemCall.ArchPrctl:
                return SettingCalls.ArchPrctl(thread, request);
            case SystemCall.Getrlimit or SystemCall.Setrlimit or SystemCall.Prlimit:
                return SettingCalls.Limit(thread, request);

            // rseq and syscall user dispatch go by instruction addresses, and the kernel sees none of the guest's.
            case SystemCall.Rseq:
                return Bootstrap.InjectionArguments == 0 ? Errno.ENOSYS : SettingCalls.PutOffSequences(thread, request);
            case SystemCall.Prctl when (ProcessControl)request.A == ProcessControl.SetSystemCallDispatch:
                return Errno.EINVAL;

            default:
                return KernelCalls.Pass(thread, request);
        }
    }
}
