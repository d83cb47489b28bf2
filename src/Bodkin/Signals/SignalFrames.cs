using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Machine;
using Bodkin.Memory;

namespace Bodkin.Signals;

/// <summary>
/// Builds a thread's signal frames on the program's stack, exactly as the kernel would, and reads them back.
/// </summary>
internal sealed class SignalFrames(ThreadMemory thread, AddressSpace space)
{
    private const ulong CallAlignment = 16;

    private ExtendedState? _extended;

    /// <summary>The bytes from a frame's return address to the end of its extended state.</summary>
    public static int Size => (int)BelowExtendedState + ExtendedState.FrameSize;

    public AlternateStack Stack { get; } = new();

    /// <summary>Every frame shows the thread's last fault, whatever its own signal.</summary>
    public Fault LastFault { get; set; }

    // A handler starts like any function, with its return address just below a multiple of 16.
    private static ulong BelowExtendedState =>
        (((ulong)Unsafe.SizeOf<Frame>() + CallAlignment - 1) & ~(CallAlignment - 1)) + sizeof(ulong);

    private ExtendedState Extended => _extended ??= new();

    /// <summary>Makes the thread enter a handler. False if there is no room for the frame.</summary>
    public bool TryPush(in SignalInfo info, in SignalAction action, SignalSet maskToRestore)
    {
        ref GuestState guest = ref thread.Context.Guest;
        ulong top = guest.Registers.Rsp - Registers.RedZone;
        bool isOnAlternate = Stack.IsInUse(guest.Registers.Rsp);
        if (action.Options.HasFlag(ActionOptions.OnAlternateStack) && Stack.Settings.Size != 0 && !Stack.IsInUse(top))
        {
            (top, isOnAlternate) = (Stack.Settings.End, true);
        }

        ulong extended = (top - (ulong)ExtendedState.FrameSize) & ~(ExtendedState.Alignment - 1UL);
        ulong address = extended - BelowExtendedState;
        var frame =
            new Frame { Restorer = action.Restorer, Context = Describe(guest, extended, maskToRestore), Info = info };
        Extended.Capture();
        if (!action.Options.HasFlag(ActionOptions.HasRestorer) || (isOnAlternate && !Stack.Contains(address))
            || !space.TryWriteBytes(extended, Extended.Bytes) || !space.TryWrite(address, frame))
        {
            return false;
        }

        if (Stack.Disarms)
        {
            Stack.Settings = AlternateStack.Disabled;
        }

        ExtendedState.Initial.Load();
        guest.Rip = action.Handler;
        guest.Flags &= ~(CpuFlags.Direction | CpuFlags.Trap | CpuFlags.Resume);
        guest.Registers.Rsp = address;
        guest.Registers.Rax = 0;
        guest.Registers.Rdi = (ulong)info.Signal;
        guest.Registers.Rdx = address + sizeof(ulong);
        guest.Registers.Rsi = guest.Registers.Rdx + (ulong)Unsafe.SizeOf<SignalContext>();
        return true;
    }

    /// <summary>Resumes from the frame that a handler has returned to. False if it is not a valid one.</summary>
    public bool TryPop(ref SignalSet mask, out SignalInfo info)
    {
        ref GuestState guest = ref thread.Context.Guest;
        GuestMemory.TryRead(guest.Registers.Rsp + (ulong)Unsafe.SizeOf<SignalContext>(), out info);
        if (!GuestMemory.TryRead(guest.Registers.Rsp, out SignalContext context))
        {
            return false;
        }

        mask = context.Mask - SignalSet.Uncatchable;
        guest.Registers = Registers.From(context);
        guest.Rip = context.Rip;
        guest.Flags = (guest.Flags & ~CpuFlags.Restorable) | (context.Flags & CpuFlags.Restorable);

        bool isValid = context.ExtendedState == 0
            || Extended.TryAccept(GuestMemory.Read(context.ExtendedState, Extended.Bytes));
        (isValid && context.ExtendedState != 0 ? Extended : ExtendedState.Initial).Load();
        Stack.Change(context.Stack, guest.Registers.Rsp);
        return isValid;
    }

    /// <summary>What a real <c>rt_sigreturn</c> needs to make the thread go on natively from where it is.</summary>
    public SignalContext DescribeForKernel(SignalSet mask)
    {
        Extended.Capture();
        ulong extended = (ulong)Unsafe.ByteOffset(ref Unsafe.NullRef<byte>(), ref Extended.Bytes[0]);
        return Describe(thread.Context.Guest, extended, mask) with
        {
            Stack = Stack.Settings.Size == 0 ? AlternateStack.Disabled : Stack.Settings,
        };
    }

    private SignalContext Describe(in GuestState guest, ulong extended, SignalSet mask)
    {
        var context = new SignalContext
        {
            Features = SignalContext.UsualFeatures,
            Stack = Stack.Settings,
            Rip = guest.Rip,
            Flags = guest.Flags,
            Cs = SignalContext.UserCodeSegment,
            Ss = SignalContext.UserStackSegment,
            ErrorCode = LastFault.ErrorCode,
            Trap = LastFault.Trap,
            FaultAddress = LastFault.Address,
            OldMask = mask,
            ExtendedState = extended,
            Mask = mask,
        };
        guest.Registers.CopyTo(ref context);
        return context;
    }

    /// <summary><c>struct rt_sigframe</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private struct Frame
    {
        public ulong Restorer;
        public SignalContext Context;
        public SignalInfo Info;
    }
}
