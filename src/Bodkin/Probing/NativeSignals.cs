using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Signals;
using Bodkin.SystemCalls;
using Bodkin.Tooling;
using Iced.Intel;

namespace Bodkin.Probing;

/// <summary>
/// Stands in front of the program's signal handlers in probe mode. A signal that finds a thread in a probe is put off
/// until it has left. Any other goes straight on to the handler, on the kernel's own frame. A fatal one lets the tool
/// report first.
/// </summary>
internal static unsafe class NativeSignals
{
    private static SignalAction* s_actions;
    private static ulong s_entry;
    private static ulong s_die;
    private static SignalAction s_fatal;

    /// <summary>Takes over from the handlers for translated code.</summary>
    public static void Install(SignalTable inherited)
    {
        s_actions = (SignalAction*)NativeMemory.AllocZeroed((nuint)Signal.Last + 1, (nuint)sizeof(SignalAction));
        GuestMemory.MayFaultsBeBlocked = true;
        s_entry = Stub.Install(WriteEntry).Address;
        s_die = Stub.Install(a =>
        {
            ProbeGates.Call(a, ProbeGates.Enter);
            FullCall.Write(a, ManagedRoutines.Of(Die));
            ProbeGates.Call(a, ProbeGates.Leave);
            a.ret();
        }).Address;
        SignalAction own = inherited.EnginesAction;
        s_fatal = own with { Handler = s_entry, Options = own.Options | ActionOptions.Restart };

        foreach (Signal signal in SignalSet.All - SignalSet.Uncatchable)
        {
            Set(signal, inherited[signal]);
        }

        var none = new SignalStack(0, StackOptions.Disabled, 0);
        Kernel.Call(SystemCall.Sigaltstack, &none);
    }

    /// <summary>Carries out <c>rt_sigaction</c>.</summary>
    /// <param name="request">The call.</param>
    /// <param name="isOwnProcess">False in a child of <c>vfork</c>, which must leave its parent's table alone.</param>
    public static Result SetAction(Request request, bool isOwnProcess)
    {
        var signal = (Signal)request.A;
        SignalAction old, wanted = default;
        Result result = Kernel.Call(request.Call, request.A, 0, &old, request.D);
        if (result.Failed || (request.B != 0 && !GuestMemory.TryRead(request.B, out wanted)))
        {
            return result.Failed ? result : Errno.EFAULT;
        }

        old = old.Handler == s_entry ? s_actions[(int)signal] : old;
        if (request.B != 0 && isOwnProcess && !SignalSet.Uncatchable.Contains(signal))
        {
            Set(signal, SignalCalls.AsKernelKeeps(wanted));
        }
        else if (request.B != 0)
        {
            result = Kernel.Call(request.Call, request.A, &wanted, 0, request.D);
        }

        return result.Failed || request.C == 0 || GuestMemory.TryWrite(request.C, old) ? result : Errno.EFAULT;
    }

    // This is bare.
    private static void Set(Signal signal, SignalAction action)
    {
        ActionOptions options = (action.Options | ActionOptions.WithInfo) & ~ActionOptions.OneShot;
        SignalAction given = action.HasHandler
            ? action with { Handler = s_entry, Options = options }
            : action.IsDefault && SignalTable.IsFatalByDefault(signal) ? s_fatal : action;
        s_actions[(int)signal] = action;
        _ = Bare.Call(SystemCall.RtSigaction, (ulong)signal, (ulong)&given, 0, sizeof(ulong));
    }

    private static void WriteEntry(Assembler a)
    {
        Label done = a.CreateLabel();
        a.push(rdi);
        a.push(rsi);
        a.push(rdx);
        ThreadPointer.Read(a);
        a.mov(rcx, rax);
        a.mov(r8, Slot.Self.Qword);
        a.mov(rax, (ulong)(delegate*<Signal, SignalInfo*, SignalContext*, ulong, ThreadContext*, ulong>)&Route);
        a.call(rax);
        a.pop(rdx);
        a.pop(rsi);
        a.pop(rdi);
        a.mov(rcx, rax);
        a.jrcxz(done);
        a.xor(eax, eax);
        a.jmp(rcx);
        a.Label(ref done);
        a.ret();
    }

    // Returns the handler to go on to, if any. This is bare, and fs may be the program's, so no call in it may fail.
    private static ulong Route(
        Signal signal, SignalInfo* info, SignalContext* interrupted, ulong threadPointer, ThreadContext* thread)
    {
        bool isHost = threadPointer == thread->HostThreadPointer;
        if (!thread->IsInProbe || !(isHost || threadPointer == thread->Guest.FsBase))
        {
            SignalAction action = s_actions[(int)signal];
            if (action.HasHandler && (action.Options & ActionOptions.OneShot) != 0)
            {
                Set(signal, action with { Handler = 0 });
            }

            return action.HasHandler ? action.Handler : action.IsIgnored ? 0 : s_die;
        }

        if (!info->IsFault)
        {
            SignalSet blocked = SignalSet.Of(signal);
            (interrupted->Mask, thread->PutOffSignals) = (interrupted->Mask | blocked, thread->PutOffSignals | blocked);
            _ = Bare.Call(SystemCall.RtSigprocmask, (ulong)MaskChange.Block, (ulong)&blocked, 0, sizeof(ulong));
            (long process, long id) = (Bare.Call(SystemCall.Getpid, 0), Bare.Call(SystemCall.Gettid, 0));
            _ = Bare.Call(SystemCall.RtTgsigqueueinfo, (ulong)process, (ulong)id, (ulong)signal, (ulong)info);
        }
        else if (!GuestMemory.TryRecover(interrupted) && !(isHost && RuntimeHooks.TryThrow(info, interrupted)))
        {
            Failure.ExitBare("bodkin: the engine or the tool faulted in a probe; the program did not crash\n"u8);
        }

        return 0;
    }

    private static void Die(Context context)
    {
        GuestThread thread = context.Guest;
        SignalInfo cause = *(SignalInfo*)thread.Guest.Registers.Rsi;

        // The first process of a namespace dies only of its faults.
        if (!SignalTable.IsFatalByDefault(cause.Signal) || (Kernel.ProcessId == 1 && !cause.IsFault))
        {
            return;
        }

        if (NativeSystemCalls.IsOwnProcess)
        {
            thread.Engine.Die(thread, cause);
        }

        Kernel.SetSignalAction(cause.Signal, default);
        Kernel.SendToThisThread(cause);
    }
}
