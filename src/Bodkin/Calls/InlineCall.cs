using System.Runtime.InteropServices;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// Copies a routine's body into translated code, and saves only what the body changes and the guest still needs.
/// <code>
/// (spill the registers; save the flags)
/// (the body, fitted to its arguments)
/// (restore the flags; reload the registers)
/// </code>
/// </summary>
internal sealed class InlineCall
{
    private readonly Specializer _call = new();

    private ReadOnlySpan<X86Instruction> Instructions => CollectionsMarshal.AsSpan(_call.Instructions);

    /// <summary>
    /// Fits a body to its arguments. If all that it does is add a constant to a per-thread word, returns that word.
    /// </summary>
    public Slot? Prepare(AnalysisMethod method, ReadOnlySpan<CallArgument> arguments)
    {
        _call.Specialize(method, arguments);
        return Instructions is [X86Instruction only] && _call.Borrowed.IsEmpty && Amount(only) is not null
            ? new Slot((int)only.MemoryDisplacement64)
            : null;
    }

    public void Write(Emitter code, DeadState dead)
    {
        var saved = new SavedState(_call.Borrowed - dead.Register, savesFlags: _call.ChangesFlags && !dead.Flags);
        saved.Save(code);
        foreach (ref readonly X86Instruction instruction in Instructions)
        {
            code.Emit(instruction);
        }

        saved.Restore(code);
    }

    // A counter needs no flags:
    //
    //   add gs:[counter], 5    =>    mov r, gs:[counter]
    //                                lea r, [r + 5]
    //                                mov gs:[counter], r
    public void WriteIncrement(Emitter code, Slot counter, DeadState dead)
    {
        X86Instruction increment = Instructions[0];
        if (dead.Flags)
        {
            increment.MemoryDisplacement64 = (ulong)counter.Offset;
            code.Emit(increment);
            return;
        }

        // Compilers choose r11 last, so the trip through memory is least likely to delay the guest.
        Register scratch = dead.Register == Register.None ? Register.R11 : dead.Register;
        var saved = new SavedState(RegisterSet.Of(scratch) - dead.Register, savesFlags: false);
        saved.Save(code);
        code.Load(scratch, counter);
        code.Emit(X86Instruction.Create(Code.Lea_r64_m, scratch, new X86Operand(scratch, Amount(increment)!.Value)));
        code.Store(counter, scratch);
        saved.Restore(code);
    }

    private static int? Amount(in X86Instruction instruction) =>
        instruction.HasLockPrefix ? null : instruction.Code switch
        {
            Code.Inc_rm64 => 1,
            Code.Add_rm64_imm8 or Code.Add_rm64_imm32 => (int)instruction.GetImmediate(1),
            _ => null,
        };
}
