using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>Where the guest's registers and flags are, at one point of a translation.</summary>
/// <param name="Spilled">The registers whose guest values are only in their slots, so that they are free.</param>
/// <param name="Saved">The registers that hold their guest values, and whose slots do too.</param>
/// <param name="Flags">Whether the status flags are spilled.</param>
internal readonly record struct SpillState(RegisterSet Spilled, RegisterSet Saved, bool Flags);

/// <summary>
/// Gives registers and the flags to inserted code, as DynamoRIO's drreg does. It restores them lazily: when the guest
/// needs them, or the block ends. A register that the guest overwrites is never restored.
/// <code>
/// (spill r11)                          (spill r11)
/// (a call)                             (a call)
/// (reload r11)               =>        mov rax, [rbx]      ; at a fault, r11 is taken from its slot
/// mov rax, [rbx]                       (another call)
/// (spill r11)                          (reload r11)
/// (another call)
/// (reload r11)
/// </code>
/// A <i>stolen</i> register stays spilled from one trace to the next, so its slot is always kept up to date.
/// <code>
/// add r10, rax               =>        (reload r10, unless it holds the guest's value)
///                                      add r10, rax
///                                      (spill r10)
/// </code>
/// </summary>
internal sealed class RegisterAllocator(DecodedCode trace, TraceOutput output, RegisterSet stolen)
{
    private Register _lastRotated = Register.RAX;

    /// <summary>The registers that compilers choose late, and that indirect branches do not use.</summary>
    public static RegisterSet Preferred => RegisterSet.Of(Register.R8) + Register.R9 + Register.R10;

    public RegisterSet Stolen => stolen;

    public Liveness Liveness => field ??= new(trace);

    /// <summary>The index of the instruction that the guest runs next; past its block if that is not known.</summary>
    public int Next { get; set; }

    public SpillState State { get; set; }

    /// <summary>The stolen registers that still hold what the last piece of generated code left in them.</summary>
    public RegisterSet Kept { get; set; }

    public bool AreFlagsFree => State.Flags || Liveness.AreFlagsDeadBefore(Next);

    /// <summary>The general registers that cost nothing to use.</summary>
    public RegisterSet Free => (State.Spilled | stolen | Liveness.DeadBefore(Next)) & RegisterSet.General;

    private Emitter Out => output.Code;

    public void StartTrace() => (State, Kept) = (new SpillState(stolen, Saved: default, Flags: false), default);

    /// <summary>The general register outside a set that is cheapest to reserve.</summary>
    public Register Choose(RegisterSet avoided, bool willSpillFlags = false)
    {
        RegisterSet allowed = RegisterSet.General - avoided - Register.RSP;
        RegisterSet free = allowed & (Free + (willSpillFlags ? Register.RAX : Register.None));
        RegisterSet best = Liveness.LeastWanted(free.IsEmpty ? allowed : free, Next);
        return best.Overlaps(State.Saved) ? (best & State.Saved).LeastUsed()
            : free.IsEmpty && best.Overlaps(Preferred) ? Rotate(best & Preferred)
            : best.LeastUsed();
    }

    /// <summary>
    /// Picks from a set in turn. With always the same one, each spill would wait for the last reload.
    /// </summary>
    public Register Rotate(RegisterSet registers)
    {
        do
        {
            _lastRotated = _lastRotated == Register.R15 ? Register.RAX : _lastRotated + 1;
        }
        while (!registers.Contains(_lastRotated));

        return _lastRotated;
    }

    /// <summary>Reserves some registers and perhaps the flags, and restores the needed registers.</summary>
    public void Reserve(RegisterSet registers, bool flags = false, RegisterSet needed = default)
    {
        if (flags && !AreFlagsFree)
        {
            // An argument may still need a register that is dead after it.
            MoveFlags(spilled: true, isRaxDead: (Liveness.DeadBefore(Next) - needed).Contains(Register.RAX));
        }

        Restore(needed);
        Spill(registers.IsEmpty ? default : registers - Liveness.DeadBefore(Next));
        Kept -= registers;
    }

    /// <summary>Frees the flags for generated code, which may yet read even a dead <c>rax</c>.</summary>
    public void ReserveFlags() => MoveFlags(spilled: State.Flags || !AreFlagsFree);

    /// <summary>Spills some registers and perhaps the flags, until the result is disposed.</summary>
    public Scope SpillBriefly(RegisterSet registers, bool flags = false)
    {
        var scope = new Scope(this, State);
        ChangeState(new SpillState(State.Spilled | registers, State.Saved - registers, State.Flags || flags));
        return scope;
    }

    /// <summary>
    /// Spills a register for a rewrite rule, which reloads it by itself. All others must have been restored.
    /// </summary>
    public void SpillForRule(Register register)
    {
        if (!stolen.Contains(register))
        {
            Out.Spill(register);
        }

        Kept -= register;
    }

    /// <summary>Puts the guest's values in some registers.</summary>
    public void Restore(RegisterSet registers)
    {
        registers &= State.Spilled;
        foreach (Register register in registers)
        {
            Out.Reload(register);
        }

        // A restored vector does not count as saved: between lazy full calls its slot may hold a stale value.
        RegisterSet saved = State.Saved | (registers & (RegisterSet.General | stolen));
        (State, Kept) = (State with { Spilled = State.Spilled - registers, Saved = saved }, Kept - registers);
    }

    /// <summary>Restores all but the stolen registers.</summary>
    public void RestoreAll() => MoveTo(new SpillState(State.Spilled & stolen, State.Saved & stolen, Flags: false));

    public void RestoreFlags() => MoveTo(State with { Flags = false });

    /// <summary>Call this before any code that may fault, since a fault restores only the general registers.</summary>
    public void RestoreVectors() => Restore(RegisterSet.Vectors - stolen);

    /// <summary>Notes that some stolen registers may now hold anything.</summary>
    public void Clobber(RegisterSet registers)
    {
        Spill(registers & stolen);
        Kept -= registers;
    }

    /// <summary>Notes that the guest has written some registers, and updates the slots of stolen ones.</summary>
    public void NoteWritten(RegisterSet registers)
    {
        foreach (Register register in registers & stolen)
        {
            output.MapAs(CodeKind.Rewritten);
            Out.Spill(register);
        }

        RegisterSet saved = (State.Saved - registers) | (registers & stolen);
        (State, Kept) = (State with { Spilled = State.Spilled - registers, Saved = saved }, Kept - registers);
    }

    /// <summary>Emits the spills and restores that lead to another state, as where two paths join.</summary>
    public void MoveTo(SpillState state)
    {
        if (state != State)
        {
            if (State.Flags || State.Spilled != (state.Spilled & stolen))
            {
                output.MapAs(CodeKind.Rewritten);
            }

            ChangeState(state);
        }
    }

    /// <summary>Restores what one of the guest's instructions needs.</summary>
    /// <param name="index">The instruction.</param>
    /// <param name="isCopied">False if a rule or the tool changes it, so that it may not overwrite anything.</param>
    public void BeforeInstruction(int index, bool isCopied)
    {
        if (State is { Spilled.IsEmpty: true, Flags: false })
        {
            return;
        }

        ref X86Instruction instruction = ref trace[index].Instruction;
        RegisterUses uses = Liveness.UsesOf(index);
        RegisterSet needed = (isCopied ? uses.Used - uses.Overwritten : uses.Used)
            | (Liveness.CanSeePast(instruction) ? default : RegisterSet.Vectors - stolen);
        bool needsFlags = State.Flags && Liveness.TouchesFlags(instruction) && !Liveness.OverwritesFlags(instruction);
        if (needsFlags || needed.Overlaps(State.Spilled))
        {
            output.MapAs(CodeKind.Rewritten);
            MoveFlags(spilled: State.Flags && !needsFlags);
            Restore(needed);
        }
    }

    public void AfterInstruction(int index)
    {
        if (State != default)
        {
            State = State with { Flags = State.Flags && !Liveness.OverwritesFlags(trace[index].Instruction) };
            NoteWritten(Liveness.UsesOf(index).Written);
        }
    }

    private void ChangeState(SpillState state)
    {
        MoveFlags(state.Flags);
        Restore(State.Spilled - state.Spilled);
        Spill(state.Spilled | state.Saved);
        State = state;
    }

    // The flags go to and from their slot through rax.
    private void MoveFlags(bool spilled, bool isRaxDead = false)
    {
        if (spilled != State.Flags)
        {
            Spill(isRaxDead ? default : RegisterSet.Of(Register.RAX));
            Out.Emit(spilled ? Snippets.SpillFlags : Snippets.ReloadFlags);
            State = State with { Flags = spilled };
        }
    }

    private void Spill(RegisterSet registers)
    {
        foreach (Register register in registers - State.Spilled - State.Saved)
        {
            Out.Spill(register);
        }

        State = State with { Spilled = State.Spilled | registers, Saved = State.Saved - registers };
    }

    public readonly struct Scope(RegisterAllocator owner, SpillState before) : IDisposable
    {
        public void Dispose() => owner.ChangeState(before);
    }
}
