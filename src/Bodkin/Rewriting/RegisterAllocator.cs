using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>What of the guest's is in the thread's spill slots, and so free for the tool's code.</summary>
/// <param name="Registers">The general registers.</param>
/// <param name="Flags">Whether the status flags are.</param>
/// <param name="Vectors">A bit for the low half of each vector register.</param>
internal readonly record struct Loan(RegisterSet Registers, bool Flags, ushort Vectors);

/// <summary>
/// Lends the guest's registers and flags to the tool's code. They stay lent from one call to the next, until the guest
/// needs them or the block ends. One that the guest overwrites is never given back.
/// <code>
/// (spill r11)                          (spill r11)
/// (a call)                             (a call)
/// (reload r11)               =>        mov rax, [rbx]      ; at a fault, r11 is taken from its slot
/// mov rax, [rbx]                       (another call)
/// (spill r11)                          (reload r11)
/// (another call)
/// (reload r11)
/// </code>
/// </summary>
internal sealed class RegisterAllocator(DecodedCode trace, TraceOutput output)
{
    private static readonly RegisterSet s_all = new(ushort.MaxValue);

    // Those that are back, and that their slots still hold too.
    private RegisterSet _copied;
    private Register _latest = Register.RAX;

    /// <summary>Those that compilers choose late, and that indirect branches do not borrow.</summary>
    public static RegisterSet Quiet { get; } = RegisterSet.Of(Register.R8) + Register.R9 + Register.R10;

    public Liveness Liveness { get; } = new(trace);

    /// <summary>The instruction that the guest runs next; past its block if that is not known.</summary>
    public int Next { get; set; }

    public bool AreFlagsFree => Lent.Flags || Liveness.AreFlagsDeadBefore(Next);

    public RegisterSet Free => Lent.Registers | Liveness.DeadBefore(Next);

    /// <summary>The registers whose slots hold the guest's values, lent or not.</summary>
    public (Loan Lent, RegisterSet Copied) State
    {
        get => (Lent, _copied);
        set => (Lent, _copied) = value;
    }

    private Loan Lent { get => output.Lent; set => output.Lent = value; }

    private Emitter Out => output.Code;

    /// <summary>The register outside a set that is cheapest to borrow.</summary>
    public Register Choose(RegisterSet avoided, bool willSaveFlags = false)
    {
        RegisterSet allowed = s_all - avoided - Register.RSP - ScratchRegisters.General;
        RegisterSet free = allowed & (Free + (willSaveFlags ? Register.RAX : Register.None));
        RegisterSet best = Liveness.LeastWanted(free.IsEmpty ? allowed : free, Next);
        if (free.IsEmpty && !best.Overlaps(_copied) && best.Overlaps(Quiet))
        {
            return TakeTurn(best & Quiet);
        }

        return (s_all - (best.Overlaps(_copied) ? best & _copied : best)).TakeFree();
    }

    /// <summary>
    /// The next of some registers. If it were always the same, each spill would wait for the last reload.
    /// </summary>
    public Register TakeTurn(RegisterSet registers)
    {
        do
        {
            _latest = _latest == Register.R15 ? Register.RAX : _latest + 1;
        }
        while (!registers.Contains(_latest));
        return _latest;
    }

    /// <summary>Makes sure that the guest's own values are in some registers, and that others can be changed.</summary>
    public void Lend(Loan wanted, RegisterSet needed = default)
    {
        if (wanted.Flags && !AreFlagsFree)
        {
            // An argument may still need a register that is dead after it.
            Spill(RegisterSet.Of(Register.RAX) - (Liveness.DeadBefore(Next) - needed));
            SaveFlags();
        }

        Reload(needed);
        Spill(wanted.Registers.IsEmpty ? default : wanted.Registers - Liveness.DeadBefore(Next));
        MoveVectors((ushort)(wanted.Vectors | Lent.Vectors));
    }

    /// <summary>Lends the flags, and keeps even a dead <c>rax</c> for code that may yet read it.</summary>
    public void LendFlags()
    {
        if (!AreFlagsFree)
        {
            Spill(RegisterSet.Of(Register.RAX));
            SaveFlags();
        }
    }

    public void GiveBack() => ReturnTo(default);

    public void GiveBackFlags() => ReturnTo((Lent with { Flags = false }, _copied));

    public void GiveBackVectors() => MoveVectors(0);

    /// <summary>Forgets that some registers are lent, since their values are kept elsewhere.</summary>
    public void Abandon(RegisterSet registers, Register firstVector, Register secondVector)
    {
        int vectors = Lent.Vectors & ~((1 << firstVector.GetNumber()) | (1 << secondVector.GetNumber()));
        State = (new Loan(Lent.Registers - registers, Lent.Flags, (ushort)vectors), _copied - registers);
    }

    /// <summary>Emits what leads from the present state to another, as where two paths join.</summary>
    public void ReturnTo((Loan Lent, RegisterSet Copied) state)
    {
        if (state == State)
        {
            return;
        }

        if (Lent != default)
        {
            output.MapAs(CodeKind.Rewritten);
        }

        if (state.Lent.Flags != Lent.Flags)
        {
            Spill(RegisterSet.Of(Register.RAX));
            Out.Emit(state.Lent.Flags ? Snippets.SpillFlags : Snippets.ReloadFlags);
        }

        Reload(Lent.Registers - state.Lent.Registers);
        Spill(state.Lent.Registers | state.Copied);
        MoveVectors(state.Lent.Vectors);
        State = state;
    }

    /// <summary>Gives back what an instruction needs, if it is one that is copied.</summary>
    public void BeforeInstruction(int index)
    {
        ref X86Instruction instruction = ref trace[index].Instruction;
        output.MapAs(CodeKind.Rewritten);
        if (Lent.Flags && Liveness.TouchesFlags(instruction) && !Liveness.OverwritesFlags(instruction))
        {
            Spill(RegisterSet.Of(Register.RAX));
            Out.Emit(Snippets.ReloadFlags);
            Lent = Lent with { Flags = false };
        }

        (RegisterSet used, RegisterSet overwritten) = Liveness.UsesOf(index);
        Reload(used - overwritten);
        if (Liveness.MayFault(instruction))
        {
            GiveBackVectors();
        }
    }

    public void AfterInstruction(int index)
    {
        if (State != default)
        {
            RegisterSet used = Liveness.UsesOf(index).Used;
            bool keepsFlags = Lent.Flags && !Liveness.OverwritesFlags(trace[index].Instruction);
            State = (Lent with { Registers = Lent.Registers - used, Flags = keepsFlags }, _copied - used);
        }
    }

    private void SaveFlags()
    {
        Out.Emit(Snippets.SpillFlags);
        Lent = Lent with { Flags = true };
    }

    private void Spill(RegisterSet registers)
    {
        foreach (Register register in registers - Lent.Registers - _copied)
        {
            Out.Spill(register);
        }

        State = (Lent with { Registers = Lent.Registers | registers }, _copied - registers);
    }

    private void Reload(RegisterSet registers)
    {
        registers &= Lent.Registers;
        foreach (Register register in registers)
        {
            Out.Reload(register);
        }

        State = (Lent with { Registers = Lent.Registers - registers }, _copied | registers);
    }

    private void MoveVectors(ushort lent)
    {
        for (int changed = lent ^ Lent.Vectors; changed != 0; changed &= changed - 1)
        {
            int number = int.TrailingZeroCount(changed);
            (Register vector, X86Operand slot) = (Register.XMM0 + number, Slot.SpilledVector(number).Operand);
            Out.Emit((lent & (1 << number)) != 0
                ? X86Instruction.Create(Code.Movups_xmmm128_xmm, slot, vector)
                : X86Instruction.Create(Code.Movups_xmm_xmmm128, vector, slot));
        }

        Lent = Lent with { Vectors = lent };
    }
}
