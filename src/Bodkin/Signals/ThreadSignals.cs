using Bodkin.Machine;
using Bodkin.Memory;

namespace Bodkin.Signals;

/// <summary>A thread's signal mask, and the delivery of its signals. Only the thread itself uses this.</summary>
internal sealed unsafe class ThreadSignals(
    ThreadMemory thread, AddressSpace space, SignalTable table, SignalSet mask, Func<bool> isOnlyThread)
{
    private SignalSet _mask = mask;

    // The slots of fault signals that someone has sent while the program blocks them.
    private int _deferred;

    public SignalFrames Frames { get; } = new(thread, space);

    public required PausedCall Paused { get; init; }

    /// <summary>The program's mask. The kernel's is the same, but for the signals of faults.</summary>
    public SignalSet Mask => _mask;

    /// <summary>
    /// The mask of a call like <c>sigsuspend</c>, which holds until the signal that ends it is delivered.
    /// </summary>
    public SignalSet? TemporaryMask { get; set; }

    private SignalSet Blocked => (TemporaryMask ?? _mask) - table.Watcher.Intercepted;

    private ref ThreadContext Context => ref thread.Context;

    /// <summary>Changes the mask, unless a signal that came before must be delivered first.</summary>
    public bool TrySetMask(SignalSet wanted)
    {
        if (!TrySetKernelMask(wanted - table.AlwaysCaught))
        {
            return false;
        }

        _mask = wanted - SignalSet.Uncatchable;
        RetryDeferred();
        return true;
    }

    /// <summary>
    /// Blocks signals until <see cref="Admit"/>, unless one that came before must be delivered first.
    /// </summary>
    public static bool TryHoldOff() => TrySetKernelMask(HeldSignals.Ordinary);

    public void Admit() => Kernel.SetSignalMask(_mask - table.AlwaysCaught);

    /// <summary>Ignoring a signal drops it if it is pending.</summary>
    public void Discard(Signal signal) => _deferred &= ~(1 << HeldSignals.SlotOf(signal));

    /// <summary>A forked child starts with nothing pending.</summary>
    public void ForgetPending()
    {
        _deferred = 0;
        Attention.Take(ref Context, Attention.Signals);
    }

    /// <summary>Makes a system call that signals interrupt exactly when they would natively.</summary>
    public Result Call(Request request)
    {
        Result result = _deferred == 0 ? SystemCallGate.Call(request) : CallWithFaultsBlocked(request);
        while (result.Error is Errno.EINTR or Errno.ERESTARTSYS && TryDeferAllHeld())
        {
            result = CallWithFaultsBlocked(request);
        }

        return result;
    }

    /// <summary>
    /// Makes an <c>exec</c>, after <see cref="TryHoldOff"/>, with the kernel's state wholly the program's.
    /// </summary>
    public Result CallExec(Request request)
    {
        SignalSet ignored = table.IgnoredButCaught;
        ForEach(ignored, signal => Kernel.SetSignalAction(signal, SignalAction.Ignore));
        Kernel.SetSignalMask(_mask);
        ReturnDeferred();
        Result result = SystemCallGate.Call(request);
        ForEach(ignored, table.Install);
        ChangeKernelMask(MaskChange.Unblock, SignalSet.Faults);
        return result;
    }

    /// <summary>
    /// Hands pending signals to the kernel, in a thread that blocks them all and is about to run natively. A signal
    /// that would have interrupted the thread's system call still does.
    /// </summary>
    /// <param name="isPreferred">Whether the kernel would have picked this thread for a signal to the process.</param>
    public void HandBack(bool isPreferred)
    {
        ReturnDeferred();
        List<SignalInfo> own = [];
        SignalSet wanted = isPreferred || Paused.IsAt(Context.Guest) ? table.Handled - _mask : default;
        while (Kernel.TakeSignal(wanted) is SignalInfo info)
        {
            // Further signals of the same number are taken too, so that they stay in order.
            own.Add(info);
            wanted = SignalSet.Of(info.Signal);
            Paused.Fail(ref Context.Guest, table[info.Signal]);
        }

        own.ForEach(Kernel.SendToThisThread);
    }

    /// <summary>Carries out <c>rt_sigreturn</c>, after <see cref="TryHoldOff"/>. False if the frame is bad.</summary>
    public bool TryReturnFromHandler()
    {
        GuestState handler = Context.Guest;
        bool isValid = Frames.TryPop(ref _mask, out SignalInfo info);
        if (isValid)
        {
            table.Watcher.ReturnedFromHandler(info, handler);
        }

        RetryDeferred();
        Admit();
        return isValid;
    }

    /// <summary>
    /// Makes the thread enter the handlers of a fault, if there is one, and of the signals that it holds.
    /// </summary>
    /// <param name="fault">The fault.</param>
    /// <param name="sent">One more signal, from the supervisor, or zero.</param>
    /// <returns>The signal that kills the process, if any.</returns>
    public SignalInfo? Deliver(Fault? fault, Signal sent)
    {
        if ((Context.Attention & Attention.OrdinarySignal) == 0)
        {
            Kernel.SetSignalMask(HeldSignals.Ordinary);
        }

        SignalInfo? fatal = Send(sent);
        if (fault is Fault raised)
        {
            Frames.LastFault = raised.Trap == TrapNumber.PageFault
                ? raised
                : raised with { Address = Frames.LastFault.Address };
            Signal chosen = table.Watcher.Review(raised.Info);
            fatal = chosen != raised.Info.Signal ? Send(chosen) : Forwards(raised.Info) ? Force(raised.Info) : null;
        }

        // Like the kernel, this takes the signals of faults before the others.
        foreach (int kind in (ReadOnlySpan<int>)[Attention.FaultSignals, Attention.OrdinarySignal])
        {
            for (int slots = Attention.Take(ref Context, kind); slots != 0 && fatal is null;)
            {
                SignalInfo info = HeldSignals.Next(ref Context, ref slots);
                Signal chosen = Blocked.Contains(info.Signal) ? info.Signal : table.Watcher.Review(info);
                fatal = chosen == info.Signal ? Deliver(info) : Send(chosen);
            }
        }

        TemporaryMask = null;
        if (fatal is null)
        {
            Admit();
        }

        return fatal;
    }

    private static bool TrySetKernelMask(SignalSet mask) =>
        !SystemCallGate.Call(
            new Request(SystemCall.RtSigprocmask, (ulong)MaskChange.Set, (ulong)&mask, 0, sizeof(ulong))).Failed;

    private static void ChangeKernelMask(MaskChange change, SignalSet signals) =>
        Kernel.Call(SystemCall.RtSigprocmask, (int)change, &signals, 0, sizeof(ulong));

    private static void ForEach(SignalSet signals, Action<Signal> act)
    {
        foreach (Signal signal in signals)
        {
            act(signal);
        }
    }

    private SignalInfo? Send(Signal signal) => signal == 0 ? null : Deliver(new SignalInfo { Signal = signal });

    private SignalInfo? Deliver(in SignalInfo info)
    {
        if (Blocked.Contains(info.Signal))
        {
            if (SignalSet.Faults.Contains(info.Signal))
            {
                Context.HeldSignals[HeldSignals.SlotOf(info.Signal)] = info;
                _deferred |= 1 << HeldSignals.SlotOf(info.Signal);
            }
            else
            {
                Kernel.SendToThisThread(info);
            }

            return null;
        }

        SignalAction action = Forwards(info) ? table.Take(info.Signal) : SignalAction.Ignore;
        if (action.HasHandler)
        {
            return Enter(info, action);
        }

        if (action.IsDefault && SignalSet.StoppingByDefault.Contains(info.Signal))
        {
            Kernel.SendToThisThread(
                table.AlwaysCaught.Contains(info.Signal) ? info with { Signal = Signal.Stop } : info);
        }

        // The first process of a PID namespace does not die of a signal that it has no handler for.
        return action.IsDefault && SignalTable.IsFatalByDefault(info.Signal) && Kernel.ProcessId != 1 ? info : null;
    }

    private bool Forwards(in SignalInfo info) => table.Watcher.Forwards(info, table[info.Signal].HasHandler);

    // A fault cannot be blocked or ignored.
    private SignalInfo? Force(in SignalInfo info) =>
        !Blocked.Contains(info.Signal) && table.Take(info.Signal) is { HasHandler: true } action
            ? Enter(info, action)
            : info;

    private SignalInfo? Enter(in SignalInfo info, in SignalAction action)
    {
        Paused.Fail(ref Context.Guest, action);
        GuestState interrupted = Context.Guest;
        if (!Frames.TryPush(info, action, _mask))
        {
            SignalInfo badFrame = Fault.GeneralProtection.Info;
            return info.Signal == badFrame.Signal ? badFrame : Force(badFrame);
        }

        _mask = (TemporaryMask ?? _mask) | action.Mask
            | (action.Options.HasFlag(ActionOptions.NoDefer) ? default : SignalSet.Of(info.Signal));
        TemporaryMask = null;
        table.Watcher.EnteringHandler(info, interrupted);
        return null;
    }

    private void RetryDeferred()
    {
        Interlocked.Or(ref Context.Attention, _deferred);
        _deferred = 0;
    }

    // Defers the held signals, if the only pending work is fault signals that the program blocks or ignores.
    private bool TryDeferAllHeld()
    {
        int held = Context.Attention;
        if (held == 0 || (held & ~Attention.FaultSignals) != 0)
        {
            return false;
        }

        SignalSet unwanted = Blocked | table.IgnoredFaults;
        for (int slots = held; slots != 0;)
        {
            if (!unwanted.Contains(HeldSignals.Next(ref Context, ref slots).Signal))
            {
                return false;
            }
        }

        _deferred |= Attention.Take(ref Context, held);
        return true;
    }

    // No guest code runs during a system call, so these signals can really be blocked and pending. That lets sigwait,
    // signalfd and other threads find them.
    private Result CallWithFaultsBlocked(Request request)
    {
        SignalSet unwanted = (_mask | table.IgnoredFaults) & SignalSet.Faults;
        ChangeKernelMask(MaskChange.Block, unwanted);
        ReturnDeferred();
        Result result = SystemCallGate.Call(request);
        ChangeKernelMask(MaskChange.Unblock, unwanted);
        return result;
    }

    private void ReturnDeferred()
    {
        while (_deferred != 0)
        {
            SignalInfo info = HeldSignals.Next(ref Context, ref _deferred);
            if (!_mask.Contains(info.Signal) && table[info.Signal].IsIgnored)
            {
                continue;
            }

            // Sent to the process, it could go to a thread of the tool's, and be out of sight for a moment.
            if (info.Code == SignalCode.SentToThread || isOnlyThread())
            {
                Kernel.SendToThisThread(info);
            }
            else
            {
                Kernel.SendToThisProcess(info);
            }
        }
    }
}
