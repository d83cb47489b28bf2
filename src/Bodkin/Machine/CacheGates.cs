using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>The ways into and out of the code cache. They swap the guest's registers for the engine's.</summary>
internal static unsafe class CacheGates
{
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

    /// <summary>
    /// Called on the engine's stack, once the guest's stack pointer is saved. It gives the thread's context and the
    /// address of its own return address to <see cref="ThreadContext.CallHandler"/>.
    /// </summary>
    public static ulong Call { get; } = Stub.Install(WriteCall).Address;

    /// <summary>Where a full call returns to, in place of its site, if the guest is to go on somewhere else.</summary>
    public static ulong Redirect { get; } = Stub.Install(a =>
    {
        a.mov(rsp, Slot.Guest(rsp).Qword);
        a.mov(Slot.Exit.Dword, (int)ExitReason.Interrupted);
        a.jmp(Exit);
    }).Address;

    /// <summary>Makes a full call with no routine, and then goes on at <see cref="CallState.RetryAddress"/>.</summary>
    public static ulong EmptyBuffers { get; } = Stub.Install(a =>
    {
        Snippets.SwitchToEngineStack(a);
        a.push(0);
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.call(Call);
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.mov(rsp, Slot.Guest(rsp).Qword);
        a.jmp(Slot.RetryAddress.Qword);
    }).Address;

    /// <summary>Runs the guest from <see cref="ThreadContext.ResumeAddress"/> until it leaves the cache.</summary>
    public static void RunGuest() => ((delegate* unmanaged<void>)s_enter)();

    /// <summary>Clears the flags that the guest may have set and compiled code cannot bear.</summary>
    public static void ResetFlags(Assembler a)
    {
        a.pushfq();
        a.and(__qword_ptr[rsp], ~(int)FlagsThatHarmTheEngine);
        a.popfq();
    }

    private static void WriteEnter(Assembler a)
    {
        Array.ForEach(s_calleeSaved, a.push);
        a.mov(Slot.EngineStack.Qword, rsp);
        a.mov(Slot.HasUsedVectors.Byte, 1);
        LeaveEngine(a);
        RestoreByPopf(a);
        a.mov(rsp, Slot.Guest(rsp).Qword);
        a.jmp(Slot.ResumeAddress.Qword);
    }

    private static void WriteExit(Assembler a)
    {
        a.mov(Slot.IsInEngine.Byte, 1);
        Snippets.SwitchToEngineStack(a);
        SaveGuest(a);
        a.call(VectorState.Save);
        a.mov(Slot.Generation.Dword, 0);
        World.WriteEnter(a);
        a.mov(rsp, rbx);
        Array.ForEach([.. s_calleeSaved.Reverse()], a.pop);
        a.ret();
    }

    private static void WriteCall(Assembler a)
    {
        Label slowly = a.CreateLabel();
        a.mov(Slot.IsInEngine.Byte, 1);
        SaveGuest(a);
        VectorState.WriteSaveIfUsed(a);
        World.WriteEnter(a);
        a.mov(rdi, Slot.Self.Qword);
        a.mov(rsi, rbx);
        a.call(Slot.CallHandler.Qword);
        a.mov(rsp, rbx);
        LeaveEngine(a);
        a.mov(eax, Slot.Flags.Dword);
        a.test(eax, (int)(FlagsThatHarmTheEngine | CpuFlags.Trap));
        a.jnz(slowly);
        a.cmp(Slot.Attention.Dword, 0);
        a.jne(slowly);

        // popf is slow, and only the status flags need setting. The addition overflows if the overflow flag is there.
        const int Overflow = (int)CpuFlags.Overflow >> 8;
        a.ror(ax, 8);
        a.and(al, Overflow);
        a.add(al, sbyte.MaxValue - Overflow + 1);
        a.sahf();
        ForEachButRsp(register => a.mov(register, Slot.Guest(register).Qword));
        a.ret();

        a.Label(ref slowly);
        RestoreByPopf(a);
        a.ret();
    }

    private static void ExitToR11(Assembler a, ExitReason reason)
    {
        a.mov(Slot.Rip.Qword, r11);
        a.mov(r11, Slot.Spilled(r11).Qword);
        a.mov(Slot.Exit.Dword, (int)reason);
        a.jmp(Exit);
    }

    // Leaves the stack aligned for calls, and its old pointer in rbx.
    private static void SaveGuest(Assembler a)
    {
        Label harmless = a.CreateLabel();
        ForEachButRsp(register => a.mov(Slot.Guest(register).Qword, register));
        a.pushfq();
        a.pop(rax);
        a.mov(Slot.Flags.Qword, rax);
        a.test(eax, (int)FlagsThatHarmTheEngine);
        a.jz(harmless);
        ResetFlags(a);
        a.Label(ref harmless);
        a.mov(rbx, rsp);
        a.and(rsp, -16);
    }

    // A signal that came while the thread was in the engine has only been noted. One that comes after IsInEngine is
    // cleared sets the trap flag by itself. Either way the thread steps on to where it can stop.
    private static void LeaveEngine(Assembler a)
    {
        a.call(VectorState.Restore);
        a.mov(Slot.IsInEngine.Byte, 0);
        World.WriteLeave(a);
    }

    private static void RestoreByPopf(Assembler a)
    {
        Label undisturbed = a.CreateLabel();
        ForEachButRsp(register => a.mov(register, Slot.Guest(register).Qword));
        a.push(Slot.Flags.Qword);
        a.cmp(Slot.Attention.Dword, 0);
        a.je(undisturbed);
        a.mov(Slot.IsStepping.Byte, 1);
        a.or(__qword_ptr[rsp], (int)CpuFlags.Trap);
        a.Label(ref undisturbed);
        a.popfq();
    }

    private static void ForEachButRsp(Action<AssemblerRegister64> write)
    {
        for (Register register = Register.RAX; register <= Register.R15; register++)
        {
            if (register != Register.RSP)
            {
                write(new AssemblerRegister64(register));
            }
        }
    }
}
