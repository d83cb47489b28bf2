using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;
using Iced.Intel;

namespace Bodkin.Execution;

/// <summary>The faults that the processor would have raised, had it run the guest's code where it is.</summary>
internal static class Faults
{
    public static bool IsCanonical(ulong address) => (long)address << 16 >> 16 == (long)address;

    public static Fault SingleStep(ulong next) =>
        Fault.Of(Signal.Trap, SignalCode.SingleStep, next) with { Trap = TrapNumber.Debug };

    /// <summary>For a data access that the engine made in the guest's place.</summary>
    public static Fault CannotAccess(GuestThread thread, ulong address, PageFaultCause cause = default)
    {
        lock (thread.Engine.Space.Lock)
        {
            return IsCanonical(address)
                ? PageFault(thread.Engine.Space.Map.Find(address), address, cause)
                : Fault.GeneralProtection;
        }
    }

    /// <summary>This needs the engine's lock.</summary>
    public static Fault CannotFetch(GuestThread thread, ulong address)
    {
        if (!IsCanonical(address) && thread.Context.Exit == ExitReason.LookupMiss)
        {
            UndoBranch(thread);
        }

        thread.Guest.Flags |= CpuFlags.Resume;
        Region region = thread.Engine.Space.Map.Find(address);

        // Memory that is executable and yet cannot be read lies past the end of its file.
        return region is { IsExecutable: true, IsGuard: false }
            ? PageFault(region, address, PageFaultCause.Fetch) with
            {
                Info = Fault.Of(Signal.BusError, SignalCode.NoSuchPage, address).Info,
            }
            : CannotAccess(thread, address, PageFaultCause.Fetch);
    }

    private static Fault PageFault(Region region, ulong address, PageFaultCause cause)
    {
        bool isPresent = region is { Protection: not Protection.None, IsExecutable: false, IsGuard: false }
            || address >= Page.UserLimit;

        // The kernel looks at the protection first. An access that it allows then finds a guard unmapped.
        bool isAllowed = cause.HasFlag(PageFaultCause.Fetch) ? region.IsExecutable
            : cause.HasFlag(PageFaultCause.Write) ? region.IsWritable
            : region.Protection != Protection.None;
        SignalCode code =
            region.Range.IsEmpty || (region.IsGuard && isAllowed) ? SignalCode.Unmapped : SignalCode.Forbidden;
        return new Fault(
            Fault.Of(Signal.SegmentationFault, code, address).Info,
            TrapNumber.PageFault,
            cause | PageFaultCause.User | (isPresent ? PageFaultCause.Present : 0),
            address);
    }

    // A branch to an address that is not canonical faults before it has done anything.
    private static void UndoBranch(GuestThread thread)
    {
        var cache = thread.Engine.Space.Cache;
        foreach (ulong address in cache.Current.AddressesEndingIn(thread.Context.LastIndirectBranch))
        {
            X86Instruction branch = GuestMemory.Decode(address);
            if (branch.FlowControl is FlowControl.IndirectBranch or FlowControl.IndirectCall or FlowControl.Return)
            {
                thread.Guest.Rip = address;
                thread.Guest.Registers.Rsp -= (ulong)(long)branch.StackPointerIncrement;
                return;
            }
        }
    }
}
