using System.Runtime.InteropServices;
using Bodkin.Cache;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;
using Bodkin.Signals;
using Iced.Intel;

namespace Bodkin.Execution;

/// <summary>
/// What becomes of a thread that a signal finds in the cache. A fault is wound back to the start of its instruction.
/// For anything else the thread steps on, under the trap flag, until its state is exactly the guest's. Either way it
/// then leaves the cache, and the dispatcher delivers the signal. So hot code never polls.
/// </summary>
internal static unsafe class Interruption
{
    [UnmanagedCallersOnly]
    public static void Handle(ThreadContext* context, SignalInfo* info, SignalContext* interrupted)
    {
        try
        {
            Handle(GuestThread.FromHandle(context->Owner), *info, ref *interrupted);
        }
        catch (Exception problem)
        {
            Crash.Report(problem, context->Guest.Rip);
        }
    }

    private static void Handle(GuestThread thread, in SignalInfo info, ref SignalContext interrupted)
    {
        ref ThreadContext context = ref thread.Context;
        if (interrupted.Flags.HasFlag(CpuFlags.Trap) && !context.IsStepping)
        {
            Interlocked.Or(ref context.Attention, Attention.TrapFlag);
        }

        (context.IsStepping, context.IsInEngine) = (false, false);
        interrupted.Flags &= ~CpuFlags.Trap;
        interrupted.Flags |= context.HidesAlignmentCheck ? CpuFlags.AlignmentCheck : default;
        context.HidesAlignmentCheck = false;

        PcMapping? located;
        bool isGuestsFault;
        lock (thread.Engine.Space.Lock)
        {
            located = thread.Engine.Space.Cache.Locate(interrupted.Rip);
            isGuestsFault = info.IsFault && !(info.Signal == Signal.Trap && info.Code == SignalCode.SingleStep)
                && !TryAllowStore(thread, info, interrupted);
        }

        PcMapping point = located ?? default;
        bool isToolsFault = isGuestsFault && (located is null || point.Kind.HasFlag(CodeKind.Analysis));
        if (isToolsFault && interrupted.Trap == TrapNumber.AlignmentCheck)
        {
            // The guest has asked for alignment checks, and the tool has not: it takes one step without them.
            (context.IsStepping, context.HidesAlignmentCheck) = (true, true);
            interrupted.Flags = (interrupted.Flags & ~CpuFlags.AlignmentCheck) | CpuFlags.Trap;
        }
        else if (isToolsFault)
        {
            string what = located is null
                ? $"the tool's leaf routine or the engine faulted at 0x{interrupted.Rip:x}"
                : "the tool's inlined routine faulted";
            Crash.Report(what, info, located?.Guest ?? context.Guest.Rip);
        }
        else if (isGuestsFault && info.Address == thread.Engine.BackEnd.NestedReturnAddress)
        {
            // An unwinder that FrameDescriptions has not intercepted is reading the code at the return address.
            throw new Host.FailureException(
                "the program unwinds its stack past a function that the tool has called, which takes libgcc's symbols");
        }
        else if (isGuestsFault && point.Kind.HasFlag(CodeKind.Check))
        {
            interrupted.Rip = CacheGates.CheckFailed;
        }
        else if (isGuestsFault && point.Kind.HasFlag(CodeKind.Record)
            && thread.Engine.Tool.IsPastBuffer(thread, info.Address))
        {
            (context.Calls.RetryAddress, interrupted.Rip) = (interrupted.Rip, CallGates.EmptyBuffers);
        }
        else if (isGuestsFault && point.Kind.HasFlag(CodeKind.ReadsArgument))
        {
            WindBack(ref context, ref interrupted, point);
            Leave(ref context, ref interrupted, point, ExitReason.InterruptedAfterCalls);
        }
        else if (isGuestsFault)
        {
            context.Fault = Describe(info, interrupted, point);
            WindBack(ref context, ref interrupted, point);
            Leave(ref context, ref interrupted, point, ExitReason.Fault);
        }
        else if (point.CanStop)
        {
            Leave(ref context, ref interrupted, point, ExitReason.Interrupted);
        }
        else if (point.Kind.HasFlag(CodeKind.Unsteppable))
        {
            WindBack(ref context, ref interrupted, point);
            Leave(ref context, ref interrupted, point, ExitReason.InterruptedAfterCalls);
        }
        else if (context.Attention != 0)
        {
            context.IsStepping = true;
            interrupted.Flags |= CpuFlags.Trap;
        }
    }

    // A store to code that the engine has protected is no fault of the program's.
    private static bool TryAllowStore(GuestThread thread, in SignalInfo info, in SignalContext interrupted)
    {
        AddressSpace space = thread.Engine.Space;
        if (info is not { Signal: Signal.SegmentationFault, Code: SignalCode.Forbidden }
            || !interrupted.ErrorCode.HasFlag(PageFaultCause.Write) || !space.Map.Find(info.Address).IsWritable)
        {
            return false;
        }

        // Another thread may have got here first.
        space.Watch.Release(Page.Around(info.Address));
        (bool isWorthRetrying, thread.ReleasesSeen) =
            (thread.ReleasesSeen != space.Watch.Releases, space.Watch.Releases);
        Interlocked.Or(ref thread.Context.Attention, Attention.CodeChanged);
        return isWorthRetrying;
    }

    private static Fault Describe(SignalInfo info, in SignalContext interrupted, PcMapping point)
    {
        if (info.Signal is not (Signal.SegmentationFault or Signal.BusError) && info.Address == interrupted.Rip)
        {
            info.Address = point.Guest;
        }

        return new Fault(info, interrupted.Trap, interrupted.ErrorCode, interrupted.FaultAddress);
    }

    private static void WindBack(ref ThreadContext context, ref SignalContext interrupted, PcMapping point)
    {
        Registers registers = Registers.From(interrupted);
        if (point.Kind.HasFlag(CodeKind.BiasedSource))
        {
            registers.Rsi -= registers.R11;
        }

        foreach (Register register in point.Spilled)
        {
            registers[register] = context.Spilled[register];
        }

        registers.CopyTo(ref interrupted);
        if (point.Kind.HasFlag(CodeKind.FlagsAreSpilled))
        {
            interrupted.Flags = (interrupted.Flags & ~CpuFlags.Status) | Snippets.ReadFlags(context.SpilledForFlags);
        }
    }

    private static void Leave(
        ref ThreadContext context, ref SignalContext interrupted, PcMapping point, ExitReason reason)
    {
        (context.Guest.Rip, context.Exit, context.IsInEngine) = (point.Guest, reason, true);
        interrupted.Rip = CacheGates.Exit;
    }
}
