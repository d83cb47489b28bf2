using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>The snippets that more than one part of the engine emits.</summary>
internal static class Snippets
{
    // Adding this to the 0 or 1 that seto gave restores the overflow flag.
    private const sbyte OverflowProbe = sbyte.MaxValue;

    private static readonly Snippet?[] s_spills = new Snippet?[RegisterSet.Capacity];
    private static readonly Snippet?[] s_reloads = new Snippet?[RegisterSet.Capacity];

    /// <summary>An operand whose displacement is the varying part of its snippet.</summary>
    public static X86Operand Literal => new(Register.RIP, displacement: 0);

    public static Snippet ToEngineStack { get; } = new(SwitchToEngineStack);

    public static Snippet ToGuestStack { get; } = new(a => a.mov(rsp, Slot.Guest(rsp).Qword));

    public static Snippet JumpIfRcxIsZero { get; } = Snippet.Branch(Code.Jrcxz_rel8_64);

    public static Snippet Jump { get; } = Snippet.Branch(Code.Jmp_rel32_64);

    public static Snippet PushImmediate { get; } = new(a => a.push(Snippet.Any32));

    public static Snippet PushLiteral { get; } =
        new(a => a.AddInstruction(X86Instruction.Create(Code.Push_rm64, Literal)));

    public static Snippet JumpToLiteral { get; } =
        new(a => a.AddInstruction(X86Instruction.Create(Code.Jmp_rm64, Literal)));

    public static Snippet CallLiteral =>
        field ??= new(a => a.AddInstruction(X86Instruction.Create(Code.Call_rm64, Literal)));

    public static Snippet SetR11 { get; } = new(a => a.mov(r11, Snippet.Any64));

    public static Snippet SetRipLow { get; } = new(a => a.mov(Slot.Rip.Dword, Snippet.Any32));

    public static Snippet SetRipHigh { get; } = new(a => a.mov(Slot.Rip.High.Dword, Snippet.Any32));

    public static Snippet FlagsToRax { get; } = new(a =>
    {
        a.mov(Slot.Spilled(rax).Qword, rax);
        MoveFlagsToAx(a);
    });

    public static Snippet FlagsFromRax { get; } = new(RestoreFlagsFromRax);

    /// <summary>Moves the status flags to their slot. This changes <c>rax</c>.</summary>
    public static Snippet SpillFlags => field ??= new(a =>
    {
        MoveFlagsToAx(a);
        a.mov(Slot.SpilledForFlags.Qword, rax);
    });

    /// <summary>Restores the status flags from their slot. This changes <c>rax</c>.</summary>
    public static Snippet ReloadFlags => field ??= new(a =>
    {
        a.mov(eax, Slot.SpilledForFlags.Dword);
        MoveAxToFlags(a);
    });

    private static Snippet SetExitReason { get; } = new(a => a.mov(Slot.Exit.Dword, Snippet.Any32));

    private static Snippet JumpToExitGate { get; } = new(a => a.jmp(Slot.ExitGate.Qword));

    private static Snippet JumpIfEcxIsZero { get; } = Snippet.Branch(Code.Jecxz_rel8_64);

    public static Snippet JumpIfNoCount(in X86Instruction repeated) =>
        repeated.IsNarrowString() ? JumpIfEcxIsZero : JumpIfRcxIsZero;

    /// <summary>The flags in a word that <see cref="SpillFlags"/> has stored.</summary>
    public static CpuFlags ReadFlags(ulong spilled) =>
        ((CpuFlags)(byte)(spilled >> 8) & CpuFlags.Status) | ((byte)spilled != 0 ? CpuFlags.Overflow : default);

    public static void SwitchToEngineStack(Assembler a)
    {
        a.mov(Slot.Guest(rsp).Qword, rsp);
        a.mov(rsp, Slot.EngineStack.Qword);
    }

    /// <summary>Keeps the status flags in <c>ax</c>, five times quicker than <c>pushf</c> and with no stack.</summary>
    public static void MoveFlagsToAx(Assembler a)
    {
        a.lahf();
        a.seto(al);
    }

    public static void MoveAxToFlags(Assembler a)
    {
        a.add(al, OverflowProbe);
        a.sahf();
    }

    public static void CallKernel(Assembler a, SystemCall call)
    {
        a.mov(eax, (int)call);
        a.syscall();
    }

    public static void RestoreFlagsFromRax(Assembler a)
    {
        MoveAxToFlags(a);
        a.mov(rax, Slot.Spilled(rax).Qword);
    }

    /// <summary>Stores a register in its spill slot. The register allocator decides when.</summary>
    public static void Spill(this Emitter code, Register register) =>
        code.Emit(s_spills[RegisterSet.IndexOf(register)] ??= NewSpill(register));

    public static void Reload(this Emitter code, Register register) =>
        code.Emit(s_reloads[RegisterSet.IndexOf(register)] ??= NewReload(register));

    /// <summary>Leaves the cache, once the guest's next address has been stored.</summary>
    public static void Exit(this Emitter code, ExitReason reason)
    {
        code.Emit(SetExitReason, (int)reason);
        code.Emit(JumpToExitGate);
    }

    public static void Exit(this Emitter code, ExitReason reason, ulong guestAddress)
    {
        code.SetRip(guestAddress);
        code.Exit(reason);
    }

    public static void SetRip(this Emitter code, ulong guestAddress)
    {
        code.Emit(SetRipLow, (int)guestAddress);
        code.Emit(SetRipHigh, (int)(guestAddress >> 32));
    }

    private static Snippet NewSpill(Register register) => new(a => a.AddInstruction(X86Instruction.Create(
        register.IsGPR() ? Code.Mov_rm64_r64 : Code.Movups_xmmm128_xmm, Slot.Spilled(register).Operand, register)));

    private static Snippet NewReload(Register register) => new(a => a.AddInstruction(X86Instruction.Create(
        register.IsGPR() ? Code.Mov_r64_rm64 : Code.Movups_xmm_xmmm128, register, Slot.Spilled(register).Operand)));
}
