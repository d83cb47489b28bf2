using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Signals;

namespace Bodkin.Execution;

/// <summary>
/// The handler that the kernel calls for every signal. It may have interrupted anything, the collector included, so it
/// is <see cref="Bare"/> until it knows that the thread was in the cache.
/// </summary>
internal static unsafe class SignalEntry
{
    private static delegate*<ThreadContext*, SignalInfo*, SignalContext*, void> s_inCache;

    private static Opcode s_readTimeStamp;
    private static Opcode s_readTimeStampAndProcessor;

    /// <summary>Starts to catch signals for the program.</summary>
    public static SignalTable Install(ISignalWatcher watcher)
    {
        // Bare code must find these classes initialised.
        SignalContext nowhere = default;
        SystemCallGate.Interrupt(&nowhere);
        GuestMemory.TryRecover(&nowhere);

        (s_readTimeStamp, s_readTimeStampAndProcessor) =
            (new(new Snippet(a => a.rdtsc())), new(new Snippet(a => a.rdtscp())));

        // The cast makes the call a plain one: the callee itself enters the runtime.
        s_inCache = (delegate*<ThreadContext*, SignalInfo*, SignalContext*, void>)
            (delegate* unmanaged<ThreadContext*, SignalInfo*, SignalContext*, void>)&Interruption.Handle;

        Stub handler = Stub.Install(a =>
        {
            CacheGates.ResetFlags(a);
            a.mov(rax, (ulong)(delegate*<Signal, SignalInfo*, SignalContext*, void>)&Handle);
            a.jmp(rax);
        });
        return new SignalTable(handler.Address, watcher);
    }

    // The program may have made rdtsc fault. Skip it with a zero result: the engine's clock then uses the last tick.
    private static bool TrySkipTimeStamp(SignalInfo* info, SignalContext* context)
    {
        ulong length = info->Code != SignalCode.Kernel ? 0
            : s_readTimeStamp.IsAt(context->Rip) ? s_readTimeStamp.Length
            : s_readTimeStampAndProcessor.IsAt(context->Rip) ? s_readTimeStampAndProcessor.Length
            : 0;
        if (length != 0)
        {
            (context->Rip, context->Rax, context->Rdx) = (context->Rip + length, 0, 0);
        }

        return length != 0;
    }

    private static void Handle(Signal signal, SignalInfo* info, SignalContext* context)
    {
        ThreadContext* thread = ThreadMemory.Interrupted(context);
        if (!info->IsFault && thread == null)
        {
            // A thread of the tool's passes the signal on, and does not take it again.
            context->Mask |= SignalSet.Of(signal);
            _ = Bare.Call(SystemCall.Kill, (ulong)Bare.Call(SystemCall.Getpid, 0), (ulong)signal);
            return;
        }

        if (Nudge.Is(info))
        {
            // A call that the kernel has wound back shows in rcx, where syscall left the address after itself.
            bool isWoundBack = thread->IsInEngine && !thread->IsBusy
                && context->Rcx == context->Rip + SystemCallGate.InstructionLength;
            Interlocked.Or(ref thread->Attention, Attention.Interrupt | (isWoundBack ? Attention.CallWoundBack : 0));
        }
        else if (!info->IsFault)
        {
            HeldSignals.Hold(thread, info, context);
        }

        if (thread != null && !thread->IsInEngine)
        {
            thread->IsInEngine = true;
            SafepointPoll.Enter(thread);
            s_inCache(thread, info, context);
            SafepointPoll.Leave(thread);
        }
        else if (!info->IsFault)
        {
            SystemCallGate.Interrupt(context);
        }
        else if (thread != null && thread->IsStepping && signal == Signal.Trap)
        {
            // The thread has stepped into a gate. On its way back to the cache it will check for attention again.
            thread->IsStepping = false;
            context->Flags &= ~CpuFlags.Trap;
        }
        else if (!GuestMemory.TryRecover(context) && !TrySkipTimeStamp(info, context)
            && !RuntimeHooks.TryThrow(info, context))
        {
            Crash.ReportFault(thread, info, context);
        }
    }

    /// <summary>A short instruction's bytes, in a form that bare code can compare.</summary>
    private readonly struct Opcode(Snippet instruction)
    {
        private readonly uint _bytes = BitConverter.ToUInt32([.. instruction.Bytes, 0, 0, 0]);

        public ulong Length { get; } = (ulong)instruction.Length;

        public bool IsAt(ulong address) => (*(uint*)address & ~(uint.MaxValue << (int)(8 * Length))) == _bytes;
    }
}
