using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>The ways into and out of the code cache. They swap the guest's registers for the engine's.</summary>
internal static unsafe class CacheGates
{
    /// <summary>The flags that only <c>popf</c> can restore.</summary>
    public const CpuFlags UnusualFlags =
        FlagsThatHarmTheEngine | CpuFlags.Trap | CpuFlags.NestedTask | CpuFlags.Identification;

    private const CpuFlags FlagsThatHarmTheEngine = CpuFlags.Direction | CpuFlags.AlignmentCheck;

    private static readonly AssemblerRegister64[] s_calleeSaved = [rbx, rbp, r12, r13, r14, r15];
    private static readonly ulong s_enter = Stub.Install(WriteEnter).Address;

    /// <summary>Jumped to with the guest's registers, its next address and the exit's reason in place.</summary>
    public static ulong Exit { get; } = Stub.Install(WriteExit).Address;

    /// <summary>Where an indirect branch ends up if no landing pad is for the address in <c>r11</c>.</summary>
    public static ulong LookupMiss { get; } = Stub.Install(a =>
    {
        a.mov(rcx, Slot.Spilled(rcx).Qword);
        ExitToR11(a, ExitReason.LookupMiss);
    }).Address;

    /// <summary>
    /// Where the check of the block at <c>r11</c> goes when it fails, with the flags still in <c>rax</c>.
    /// </summary>
    public static ulong CheckFailed { get; } = Stub.Install(a =>
    {
        Snippets.RestoreFlagsFromRax(a);
        ExitToR11(a, ExitReason.CodeCheck);
    }).Address;

    /// <summary>Runs the guest from <see cref="ThreadContext.ResumeAddress"/> until it leaves the cache.</summary>
    public static void RunGuest() => ((delegate* unmanaged<void>)s_enter)();

    /// <summary>Clears the flags that the guest may have set and that would break compiled code.</summary>
    public static void ResetFlags(Assembler a)
    {
        a.pushfq();
        a.and(__qword_ptr[rsp], ~(int)FlagsThatHarmTheEngine);
        a.popfq();
    }

    /// <summary>Leaves the context's address in <c>rdi</c>, which is a quicker base than <c>gs</c>.</summary>
    public static void SaveRegisters(Assembler a)
    {
        a.mov(Slot.Guest(rdi).Qword, rdi);
        a.mov(rdi, Slot.Self.Qword);
        ForEachButRspAndRdi(register => a.mov(__qword_ptr[rdi + Slot.Guest(register).Offset], register));
    }

    public static void LoadRegisters(Assembler a)
    {
        a.mov(rdi, Slot.Self.Qword);
        ForEachButRspAndRdi(register => a.mov(register, __qword_ptr[rdi + Slot.Guest(register).Offset]));
        a.mov(rdi, Slot.Guest(rdi).Qword);
    }

    /// <summary>Stores the guest's flags in the context, and leaves them in <c>rax</c> too.</summary>
    public static void SaveFlags(Assembler a)
    {
        Label harmless = a.CreateLabel();
        a.pushfq();
        a.pop(rax);
        a.mov(Slot.Flags.Qword, rax);
        a.test(eax, (int)FlagsThatHarmTheEngine);
        a.jz(harmless);
        ResetFlags(a);
        a.Label(ref harmless);
        a.nop();
    }

    /// <summary>Keeps the old stack pointer in <c>rbx</c>.</summary>
    public static void AlignStack(Assembler a)
    {
        a.mov(rbx, rsp);
        a.and(rsp, -16);
    }

    // A signal that came while the thread was in the engine has only been noted, and RestoreByPopf sets the trap flag
    // for it. The handler does so for one that comes after IsInEngine is cleared. Either way the thread single-steps to
    // a point where it can stop.
    public static void LeaveEngine(Assembler a)
    {
        a.mov(Slot.IsInEngine.Byte, 0);
        SafepointPoll.WriteLeave(a);
    }

    public static void RestoreByPopf(Assembler a)
    {
        Label undisturbed = a.CreateLabel();
        LoadRegisters(a);
        a.mov(Slot.MayHaveUnusualFlags.Byte, 1);
        a.push(Slot.Flags.Qword);
        a.cmp(Slot.Attention.Dword, 0);
        a.je(undisturbed);
        a.mov(Slot.IsStepping.Byte, 1);
        a.or(__qword_ptr[rsp], (int)CpuFlags.Trap);
        a.Label(ref undisturbed);
        a.popfq();
    }

    private static void WriteEnter(Assembler a)
    {
        Array.ForEach(s_calleeSaved, a.push);
        a.mov(Slot.EngineStack.Qword, rsp);
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.call(VectorState.Restore);
        LeaveEngine(a);
        RestoreByPopf(a);
        a.mov(rsp, Slot.Guest(rsp).Qword);
        a.jmp(Slot.ResumeAddress.Qword);
    }

    private static void WriteExit(Assembler a)
    {
        a.mov(Slot.IsInEngine.Byte, 1);
        Snippets.SwitchToEngineStack(a);
        SaveRegisters(a);
        SaveFlags(a);
        AlignStack(a);
        VectorState.WriteSaveIfUsed(a, mayBeLoaded: true);
        a.mov(Slot.Generation.Dword, 0);
        SafepointPoll.WriteEnter(a);
        a.mov(rsp, rbx);
        Array.ForEach([.. s_calleeSaved.Reverse()], a.pop);
        a.ret();
    }

    private static void ExitToR11(Assembler a, ExitReason reason)
    {
        a.mov(Slot.Rip.Qword, r11);
        a.mov(r11, Slot.Spilled(r11).Qword);
        a.mov(Slot.Exit.Dword, (int)reason);
        a.jmp(Exit);
    }

    private static void ForEachButRspAndRdi(Action<AssemblerRegister64> write)
    {
        for (Register register = Register.RAX; register <= Register.R15; register++)
        {
            if (register is not (Register.RSP or Register.RDI))
            {
                write(new AssemblerRegister64(register));
            }
        }
    }
}
