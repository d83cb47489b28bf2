using System.Diagnostics;
using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Attach;

/// <summary>
/// A thread of another process that this one traces. Between two calls of its methods the thread is stopped with its
/// own registers, so it would go on unharmed if this process died.
/// </summary>
internal sealed unsafe class Tracee(int id)
{
    private static readonly TimeSpan s_patience = TimeSpan.FromSeconds(20);
    private static readonly Timestamp s_pollingTime = new(0, 50_000_000);

    private TracedRegisters _registers;

    public int Id => id;

    public TracedRegisters Registers => _registers;

    public ThreadState State => new(_registers, Mask, Sequences);

    public SequenceRegistration Sequences { get; private set; }

    private SignalSet Mask { get; set; }

    public Result Seize()
    {
        Result result = Ask(PtraceRequest.Seize, default, WaitStatus.MarkSystemCalls);
        return result.Failed ? result : Ask(PtraceRequest.Interrupt);
    }

    /// <summary>After <see cref="Seize"/>. False if the thread has ended instead.</summary>
    public bool WaitUntilStopped()
    {
        WaitStatus status;
        while ((status = Wait()) is { IsStopped: true, IsEvent: false })
        {
            // A signal stopped the thread first, which used up the interrupt request.
            Ask(PtraceRequest.Interrupt);
            Ask(PtraceRequest.Continue, default, (int)status.StopSignal);
        }

        return status.IsStopped && (status.StopSignal == Signal.Trap
            ? true
            : throw new FailureException("it is stopped; continue it first (kill -CONT)"));
    }

    /// <summary>Reads the thread's state, and hides from it that it has been stopped.</summary>
    /// <param name="memory">Its memory.</param>
    /// <param name="isCallFresh">Whether a call that it is in has only just begun, and can as well begin again.</param>
    public void Capture(ProcessMemory memory, bool isCallFresh)
    {
        (TracedRegisters registers, SignalSet mask, SequenceRegistration sequences) = (default, default, default);
        if (Ask(PtraceRequest.GetRegisters, default, &registers).Failed
            || Ask(PtraceRequest.GetSignalMask, sizeof(SignalSet), &mask).Failed)
        {
            throw Gone();
        }

        if (Ask(PtraceRequest.GetRestartableSequences, sizeof(SequenceRegistration), &sequences).Failed)
        {
            throw new FailureException("that needs Linux 5.13 or later");
        }

        // Restart a call that the stop made fail, and a fresh one that restart_syscall would otherwise disguise.
        Errno error = registers.Call is < 0 or SystemCall.Close ? 0 : new Result((long)registers.Rax).Error;
        if (error == Errno.EINTR || (error == Errno.ERESTART_RESTARTBLOCK && isCallFresh))
        {
            registers.Rax = ((Result)Errno.ERESTARTNOHAND).Address;
        }

        // Abort a restartable sequence here: the kernel would only if the thread resumed at this address.
        if (sequences.Area != 0 && memory.TryRead(sequences.CurrentSequence, out ulong current)
            && memory.TryRead(current, out RestartableSequence sequence)
            && registers.Rip - sequence.Start < sequence.Size)
        {
            registers.Rip = sequence.Abort;
        }

        (_registers, Mask, Sequences) = (registers, mask, sequences);
        Ask(PtraceRequest.SetRegisters, default, &registers);
    }

    /// <summary>Has the thread make a system call, with the <c>syscall</c> instruction at an address.</summary>
    public Result Call(ulong instruction, Request call)
    {
        TracedRegisters registers = _registers;
        (registers.Rip, registers.Rax, registers.Call) = (instruction, (ulong)call.Call, TracedRegisters.NoCall);
        (registers.Rdi, registers.Rsi, registers.Rdx) = (call.A, call.B, call.C);
        (registers.R10, registers.R8, registers.R9, registers.Flags) = (call.D, call.E, call.F, CpuFlags.Initial);
        try
        {
            // Faults stay unblocked, since the kernel resets the handler of one that is raised while blocked.
            Set(registers, Mask | (SignalSet.All - SignalSet.Faults));
            RunToSystemCall(call.Call);
            RunToSystemCall(call.Call);
            Ask(PtraceRequest.GetRegisters, default, &registers);
            return new Result((long)registers.Rax);
        }
        finally
        {
            Set(_registers, Mask);
        }
    }

    /// <summary>Makes the thread go into the engine, with all signals blocked, once it is released.</summary>
    public void Redirect(ThreadEntry entry) => Set(
        _registers with
        {
            Rip = entry.Rip,
            Rsp = entry.Rsp,
            Rdi = entry.Argument,
            FsBase = entry.FsBase,
            GsBase = entry.GsBase,
            Flags = CpuFlags.Initial,
            Call = TracedRegisters.NoCall,
        },
        SignalSet.All);

    public void Release() => Ask(PtraceRequest.Detach);

    private static FailureException Gone() => new("it has ended");

    private void Set(TracedRegisters registers, SignalSet mask)
    {
        Ask(PtraceRequest.SetSignalMask, sizeof(SignalSet), &mask);
        Ask(PtraceRequest.SetRegisters, default, &registers);
    }

    private void RunToSystemCall(SystemCall call)
    {
        for (Signal passed = 0; ;)
        {
            Ask(PtraceRequest.ContinueToSystemCall, default, (int)passed);
            WaitStatus status = Wait();
            if (status.IsAtSystemCall || !status.IsStopped)
            {
                _ = status.IsStopped ? 0 : throw Gone();
                return;
            }

            // SIGSTOP is passed on, and takes effect at the release. Any other signal means that the call is barred.
            passed = status.IsEvent ? 0
                : status.StopSignal == Signal.Stop ? Signal.Stop
                : throw new FailureException($"it may not make the system call {call}");
        }
    }

    private WaitStatus Wait()
    {
        WaitStatus status;
        long start = Stopwatch.GetTimestamp();
        while (Programs.Wait(id, out status, WaitOptions.NoHang | WaitOptions.AnyThread).Value == 0)
        {
            // The end of a first thread is not reported while others live.
            if (Kernel.TakeSignal(SignalSet.Of(Signal.Child), s_pollingTime) is null && new ProcFolder(id).HasEnded)
            {
                break;
            }

            if (Stopwatch.GetElapsedTime(start) > s_patience)
            {
                throw new FailureException($"its thread {id} is in a wait that cannot be interrupted");
            }
        }

        return status;
    }

    private Result Ask(PtraceRequest request, Word address = default, Word data = default) =>
        Kernel.Call(SystemCall.Ptrace, (int)request, id, address, data);
}
