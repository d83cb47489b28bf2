using Bodkin.Cache;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;
using Bodkin.Signals;
using Bodkin.SystemCalls;
using Bodkin.Translation;
using Iced.Intel;

namespace Bodkin.Execution;

/// <summary>A thread's main loop: run it in the cache, see to whatever brought it out, and send it back.</summary>
internal sealed unsafe partial class Dispatcher(GuestThread thread, SystemCallRouter systemCalls)
{
    private const int MaxUnfinished = 32;

    private readonly AddressSpace _space = thread.Engine.Space;

    // Where signals stopped the thread after the tool's calls but before the instruction. When a handler returns there,
    // the calls are not made again. A handler that leaves by longjmp leaves its entry behind.
    private readonly List<(ulong Rip, ulong Rsp, ulong Rcx)> _unfinished = [];

    // The version of the code that the thread's last exit was heading for.
    private int _version;

    private ref ThreadContext Context => ref thread.Context;

    private ref GuestState Guest => ref thread.Guest;

    private (ulong Rip, ulong Rsp, ulong Rcx) Position => (Guest.Rip, Guest.Registers.Rsp, Guest.Registers.Rcx);

    /// <summary>Returns only if the thread can end by returning to the C library.</summary>
    /// <param name="wait">Called once the tool has seen the thread start, and before its first instruction.</param>
    public void Run(Action? wait = null)
    {
        try
        {
            GuestThread.Current = thread;
            Context.CallHandler = AnalysisCalls.Handler;
            thread.Engine.Tool.ThreadStarted(thread, thread.Creator);
            thread.Creator = null;
            thread.Started.Open(new Result(thread.Id));
            wait?.Invoke();
            thread.Signals.Admit();
            thread.Engine.Detach.Remind(thread);
            Loop(until: null);
        }
        catch (Exception problem)
        {
            Crash.Report(problem, Guest.Rip);
        }
    }

    /// <summary>Runs a <see cref="NestedCall"/>.</summary>
    public void RunUntil(ulong returnAddress)
    {
        Loop(returnAddress);
        thread.Engine.Detach.Remind(thread);
    }

    private void Loop(ulong? until)
    {
        (Context.Exit, Context.Generation) = (ExitReason.Interrupted, 0);
        for (Fault? fault = null; !thread.HasEnded;)
        {
            if (fault is not null || Context.Attention != 0)
            {
                Attend(fault, mayDetach: until is null);
            }

            if (Guest.Rip == until)
            {
                return;
            }

            fault = _supervision is not null ? ContinueSupervised(_supervision)
                : Guest.Flags.HasFlag(CpuFlags.Trap) ? Step()
                : Continue(oneInstruction: false);
        }
    }

    private void Attend(Fault? fault, bool mayDetach)
    {
        while (Attention.Take(ref Context, Attention.Park) != 0)
        {
            thread.Engine.Safepoint.Park(thread, SafepointKind.BetweenInstructions);
        }

        const int Notes = Attention.TrapFlag | Attention.CodeChanged | Attention.CallWoundBack;
        if ((Attention.Take(ref Context, Notes) & Attention.TrapFlag) != 0)
        {
            Guest.Flags |= CpuFlags.Trap;
        }

        if (fault is not null || (Context.Attention & ~Attention.Interrupt) != 0)
        {
            Deliver(fault);
        }

        (Context.Exit, _version) = (ExitReason.Interrupted, 0);
        while (Attention.Take(ref Context, Attention.Interrupt | Attention.CallWoundBack) != 0)
        {
            if (mayDetach && thread.Engine.Detach.IsMade && !thread.Process.BorrowsMemory)
            {
                Detach.TryLeave(thread, systemCalls);
            }
            else if (_supervision is not null)
            {
                Stop(StopReason.Interrupt);
            }

            if ((Context.Attention & Attention.Signals) != 0)
            {
                Deliver(fault: null);
            }
        }
    }

    private void Deliver(Fault? fault, Signal sent = default)
    {
        ((ulong, ulong, ulong) position, int failures) = (Position, thread.Signals.Paused.Failures);
        if (thread.Signals.Deliver(fault, sent) is SignalInfo fatal)
        {
            thread.Engine.Die(thread, fatal);
        }

        // A handler has made the call fail, so the thread will not come back to it.
        if (thread.Signals.Paused.Failures != failures)
        {
            _unfinished.Remove(position);
        }
    }

    private Fault? Continue(bool oneInstruction)
    {
        bool isUnfinished = _unfinished.Count > 0 && _unfinished.Remove(Position);
        oneInstruction |= isUnfinished;
        StolenRegisters.Spill(ref Context);
        if (!oneInstruction && Context.Exit is not (ExitReason.Unlinked or ExitReason.LookupMiss)
            && Faults.IsCanonical(Guest.Rip))
        {
            // Most likely there is a translation, and the table finds it without the lock.
            _space.Cache.Resume(ref Context);
        }
        else if (!TryTranslate(oneInstruction, areCallsMade: isUnfinished, out Fault? fault))
        {
            return fault;
        }

        ulong start = Guest.Rip;
        RunGuest();
        if (isUnfinished && Context.Exit == ExitReason.Interrupted && Guest.Rip == start)
        {
            Context.Exit = ExitReason.InterruptedAfterCalls;
        }

        return HandleExit();
    }

    // The program's trap flag is never really set: each instruction gets a translation that ends in the engine.
    private Fault? Step()
    {
        Mnemonic mnemonic = GuestMemory.Decode(Guest.Rip).Mnemonic;
        if (!TryTranslate(oneInstruction: true, areCallsMade: _unfinished.Remove(Position), out Fault? fault))
        {
            return fault;
        }

        ulong start = Guest.Rip;
        Guest.Flags &= ~CpuFlags.Trap;
        StolenRegisters.Spill(ref Context);
        RunGuest();
        bool hasRun = Context.Exit is ExitReason.LookupMiss or ExitReason.Emulation
            || (Context.Exit == ExitReason.Interrupted && Guest.Rip != start);
        if (!hasRun || mnemonic is not (Mnemonic.Popf or Mnemonic.Popfq))
        {
            Guest.Flags |= CpuFlags.Trap;
        }

        if (hasRun && mnemonic is Mnemonic.Pushf or Mnemonic.Pushfq
            && GuestMemory.TryRead(Guest.Registers.Rsp, out ushort pushed))
        {
            _space.TryWrite(Guest.Registers.Rsp, (ushort)(pushed | (ushort)CpuFlags.Trap));
        }

        return HandleExit() ?? (hasRun ? Faults.SingleStep(Guest.Rip) : null);
    }

    private void RunGuest()
    {
        CacheGates.RunGuest();
        bool isHalfDone = Context.Exit == ExitReason.Fault && GuestMemory.Decode(Guest.Rip).IsVsib;
        StolenRegisters.Restore(ref Context, withVectors: !isHalfDone);
    }

    private bool TryTranslate(bool oneInstruction, bool areCallsMade, out Fault? fault)
    {
        fault = null;
        _space.AwaitInstruction(Guest.Rip);
        lock (_space.Lock)
        {
            Translator translator = thread.Engine.Translator;
            Context.ResumeAddress = oneInstruction || _supervision?.HasBreakpointAt(Guest.Rip) == true
                ? translator.TranslateStep(Guest.Rip, _version, areCallsMade, out ulong unfetchable)
                : translator.Translate(
                    Guest.Rip, _version, needsPad: Context.Exit == ExitReason.LookupMiss, out unfetchable);
            if (Context.ResumeAddress != 0)
            {
                _space.Cache.Current.Admit(ref Context);
                return true;
            }

            if (!Emulator.TryVirtualSystemCall(ref Guest))
            {
                fault = Faults.CannotFetch(thread, unfetchable);
            }

            Context.Exit = ExitReason.Interrupted;
            return false;
        }
    }

    private Fault? HandleExit()
    {
        bool isTagged = thread.Engine.Translator.UsesVersions
            && Context.Exit is ExitReason.Unlinked or ExitReason.LookupMiss;
        (_version, Guest.Rip) = isTagged ? (Versions.Of(Guest.Rip), Versions.Untag(Guest.Rip)) : (0, Guest.Rip);
        switch (Context.Exit)
        {
            case ExitReason.SystemCall:
                Fault? fault = systemCalls.Handle(thread, out bool willRestart);
                if (willRestart)
                {
                    NoteUnfinished();
                }

                return fault;
            case ExitReason.Emulation:
                return Emulator.Run(thread);
            case ExitReason.Fault:
                Guest.Flags |= Context.Fault.Info.Signal == Signal.Trap ? default : CpuFlags.Resume;
                return Context.Fault;
            case ExitReason.InterruptedAfterCalls:
                NoteUnfinished();
                return null;
            case ExitReason.CodeCheck:
                ReviewCode();
                return null;
            default:
                return null;
        }
    }

    private void NoteUnfinished()
    {
        _unfinished.RemoveRange(0, _unfinished.Count == MaxUnfinished ? 1 : 0);
        _unfinished.Add(Position);
    }

    private void ReviewCode()
    {
        lock (_space.Lock)
        {
            if (Context.CheckBudget == 0)
            {
                Context.CheckBudget = CodeWatch.CheckBudget;
                _space.Watch.NoteHot(Guest.Rip);
            }
            else
            {
                _space.Cache.Invalidate(AddressRange.At(Guest.Rip, 1));
            }
        }
    }
}
