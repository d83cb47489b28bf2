using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.SystemCalls;
using Iced.Intel;

namespace Bodkin.Execution;

/// <summary>
/// Carries out the few instructions that involve segment selectors or the older ways into the kernel.
/// </summary>
internal readonly ref struct Emulator(GuestThread thread, X86Instruction instruction)
{
    private const ushort CompatibilityCodeSegment = 0x23;
    private const ulong VirtualSystemCallPage = 0xFFFF_FFFF_FF60_0000;
    private const ulong VirtualSystemCallSpacing = 0x400;
    private const int LegacyExit = 1;
    private const int LegacyExitGroup = 252;

    private ref GuestState Guest => ref thread.Guest;

    private ref Registers Registers => ref Guest.Registers;

    /// <summary>Runs the thread's next instruction, and returns its fault if it has one.</summary>
    public static Fault? Run(GuestThread thread)
    {
        (Registers before, ulong address) = (thread.Guest.Registers, thread.Guest.Rip);
        try
        {
            new Emulator(thread, GuestMemory.Decode(address)).Run();
            return null;
        }
        catch (FaultException raised)
        {
            (thread.Guest.Registers, thread.Guest.Rip) = (before, address);
            return raised.Fault;
        }
    }

    /// <summary>
    /// Programs from before the vDSO call a fixed page, which cannot be read and which the kernel emulates.
    /// </summary>
    public static bool TryVirtualSystemCall(ref GuestState guest)
    {
        SystemCall? call = (guest.Rip - VirtualSystemCallPage) switch
        {
            0 => SystemCall.Gettimeofday,
            VirtualSystemCallSpacing => SystemCall.Time,
            2 * VirtualSystemCallSpacing => SystemCall.Getcpu,
            _ => null,
        };
        if (call is null || !GuestMemory.TryRead(guest.Registers.Rsp, out ulong caller))
        {
            return false;
        }

        guest.Registers.Rax = Kernel.Call(call.Value, guest.Registers.Rdi, guest.Registers.Rsi).Address;
        guest.Registers.Rsp += sizeof(ulong);
        guest.Rip = caller;
        return true;
    }

    private void Run()
    {
        Guest.Rip = instruction.NextIP;
        switch (instruction.Mnemonic)
        {
            case Mnemonic.Int:
                LegacySystemCall();
                break;
            case Mnemonic.Mov:
                LoadSegment(instruction.Op0Register, instruction.Op1Kind == OpKind.Register
                    ? Registers[instruction.Op1Register]
                    : Read(Address(1), sizeof(ushort)));
                break;
            case Mnemonic.Pop:
                LoadSegment(instruction.Op0Register, Pop(instruction.StackPointerIncrement));
                break;
            case Mnemonic.Lfs or Mnemonic.Lgs:
                (ulong offset, ulong selector) = ReadFarPointer(1, out int size);
                LoadSegment(instruction.Mnemonic == Mnemonic.Lfs ? Register.FS : Register.GS, selector);
                ref ulong destination = ref Registers[instruction.Op0Register];
                destination = size == sizeof(ushort) ? (destination & ~(ulong)ushort.MaxValue) | offset : offset;
                break;
            case Mnemonic.Jmp or Mnemonic.Call when instruction.IsJmpFarIndirect || instruction.IsCallFarIndirect:
                FarBranch();
                break;
            case Mnemonic.Retf:
                int immediate = instruction.OpCount > 0 ? instruction.Immediate16 : 0;
                int width = (instruction.StackPointerIncrement - immediate) / 2;
                Jump(Pop(width), Pop(width));
                Registers.Rsp += (ulong)immediate;
                break;
            case Mnemonic.Iretq or Mnemonic.Iretd or Mnemonic.Iret:
                ReturnFromInterrupt();
                break;
            default:
                // A near branch with a 16-bit operand leads into the lowest 64 KB, where nothing can be mapped.
                throw new FaultException(Fault.GeneralProtection);
        }
    }

    private void LegacySystemCall()
    {
        ref Registers r = ref Registers;
        if ((int)r.Rax == LegacyExitGroup)
        {
            thread.Engine.Exit(thread, (int)r.Rbx);
        }

        Result result = (int)r.Rax == LegacyExit ? CloneCalls.ExitThread(thread, (int)r.Rbx)
            : SystemCallGate.CallLegacy(new Request((SystemCall)r.Rax, r.Rbx, r.Rcx, r.Rdx, r.Rsi, r.Rdi, r.Rbp));
        (Guest.Rip, r.Rax) = result.Error == Errno.ERESTARTSYS ? (instruction.IP, r.Rax) : (Guest.Rip, result.Address);
    }

    // Every segment that Linux provides starts at zero.
    private void LoadSegment(Register segment, ulong selector)
    {
        const ushort LastNullSelector = 3;
        if ((ushort)selector is > LastNullSelector
            and not (SignalContext.UserStackSegment or SignalContext.UserCodeSegment))
        {
            throw new FaultException(Fault.GeneralProtection);
        }

        (segment == Register.FS ? ref Guest.FsBase : ref Guest.GsBase) = 0;
    }

    private void FarBranch()
    {
        (ulong offset, ulong selector) = ReadFarPointer(0, out int size);
        Jump(offset, selector);
        if (instruction.Mnemonic == Mnemonic.Call)
        {
            Push(SignalContext.UserCodeSegment, size);
            Push(instruction.NextIP, size);
        }
    }

    private void ReturnFromInterrupt()
    {
        const int Words = 5;
        int width = instruction.StackPointerIncrement / Words;
        Jump(Pop(width), Pop(width));
        var flags = (CpuFlags)Pop(width);
        Registers.Rsp = Pop(width);
        Guest.Flags = (Guest.Flags & ~CpuFlags.Writable) | (flags & CpuFlags.Writable);
    }

    private void Jump(ulong address, ulong selector)
    {
        Guest.Rip = (ushort)selector switch
        {
            SignalContext.UserCodeSegment when Faults.IsCanonical(address) => address,
            CompatibilityCodeSegment =>
                throw new FailureException("the program switches to 32-bit code, which Bodkin cannot run"),
            _ => throw new FaultException(Fault.GeneralProtection),
        };
    }

    private (ulong Offset, ulong Selector) ReadFarPointer(int operand, out int size)
    {
        size = instruction.MemorySize.GetSize() - sizeof(ushort);
        return (Read(Address(operand), size), Read(Address(operand) + (ulong)size, sizeof(ushort)));
    }

    private ulong Address(int operand)
    {
        GuestThread owner = thread;
        return instruction.GetVirtualAddress(operand, 0, (register, _, _) => register switch
        {
            Register.FS => owner.Guest.FsBase,
            Register.GS => owner.Guest.GsBase,
            _ => register.IsGPR() ? owner.Guest.Registers[register] : 0,
        });
    }

    private ulong Read(ulong address, int size)
    {
        Span<byte> bytes = stackalloc byte[sizeof(ulong)];
        int read = GuestMemory.Read(address, bytes[..size]);
        return read == size
            ? BitConverter.ToUInt64(bytes)
            : throw new FaultException(Faults.CannotAccess(thread, address + (ulong)read));
    }

    private ulong Pop(int size)
    {
        Registers.Rsp += (ulong)size;
        return Read(Registers.Rsp - (ulong)size, size);
    }

    private void Push(ulong value, int size)
    {
        Registers.Rsp -= (ulong)size;
        if (!thread.Engine.Space.TryWriteBytes(Registers.Rsp, BitConverter.GetBytes(value).AsSpan(0, size)))
        {
            throw new FaultException(Faults.CannotAccess(thread, Registers.Rsp, PageFaultCause.Write));
        }
    }

    private sealed class FaultException(Fault fault) : Exception
    {
        public Fault Fault => fault;
    }
}
