using System.Runtime.InteropServices;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>What the guest will overwrite at some point before it can look, even from a signal handler.</summary>
internal readonly record struct DeadState(bool Flags, Register Register);

/// <summary>
/// Copies a routine's body into translated code, and saves only what the body changes and the guest still needs.
/// <code>
/// (spill the registers; save the flags)
/// (the body, fitted to its arguments)
/// (restore the flags; reload the registers)
/// </code>
/// </summary>
internal sealed class InlineCallWriter
{
    private static readonly Snippet s_saveFlags = new(a =>
    {
        a.lahf();
        a.seto(al);
        a.mov(Slot.SpilledForFlags.Qword, rax);
    });

    private static readonly Snippet s_fetchFlags = new(a => a.mov(rax, Slot.SpilledForFlags.Qword));

    private readonly Specializer _call = new();

    public void Write(Emitter code, InlineBody body, ReadOnlySpan<CallArgument> arguments, DeadState dead)
    {
        _call.Specialize(body, arguments);
        ReadOnlySpan<X86Instruction> instructions = CollectionsMarshal.AsSpan(_call.Instructions);
        bool savesFlags = _call.ChangesFlags && !dead.Flags;
        if (savesFlags && instructions is [X86Instruction only] && _call.Borrowed.IsEmpty && Increment(only) is int amount)
        {
            WriteIncrement(code, only, amount, dead.Register);
            return;
        }

        RegisterSet borrowed = savesFlags ? _call.Borrowed + Register.RAX : _call.Borrowed;
        foreach (Register register in borrowed)
        {
            code.Spill(register);
        }

        if (savesFlags)
        {
            code.Emit(s_saveFlags);
        }

        foreach (ref readonly X86Instruction instruction in instructions)
        {
            code.Emit(instruction);
        }

        if (savesFlags)
        {
            code.Emit(s_fetchFlags);
            code.Emit(Snippets.FlagsFromRax);
            borrowed -= Register.RAX;
        }

        foreach (Register register in borrowed - dead.Register)
        {
            code.Reload(register);
        }
    }

    private static int? Increment(in X86Instruction instruction) => instruction.HasLockPrefix ? null : instruction.Code switch
    {
        Code.Inc_rm64 => 1,
        Code.Add_rm64_imm8 or Code.Add_rm64_imm32 => (int)instruction.GetImmediate(1),
        _ => null,
    };

    // A counter needs no flags:
    //
    //   add gs:[total], 5    =>    mov r, gs:[total]
    //                              lea r, [r + 5]
    //                              mov gs:[total], r
    private static void WriteIncrement(Emitter code, in X86Instruction increment, int amount, Register dead)
    {
        // Compilers choose r11 last, so the trip through memory is least likely to delay the guest.
        Register scratch = dead == Register.None ? Register.R11 : dead;
        MemoryOperand counter = new Slot((int)increment.MemoryDisplacement64).Operand;
        if (scratch != dead)
        {
            code.Spill(scratch);
        }

        code.Emit(X86Instruction.Create(Code.Mov_r64_rm64, scratch, counter));
        code.Emit(X86Instruction.Create(Code.Lea_r64_m, scratch, new MemoryOperand(scratch, amount)));
        code.Emit(X86Instruction.Create(Code.Mov_rm64_r64, counter, scratch));
        if (scratch != dead)
        {
            code.Reload(scratch);
        }
    }
}
