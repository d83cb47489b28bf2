using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// A plain call to a routine that is safe in the cache but cannot be inlined. Only what it uses is saved.
/// <code>
/// (spill those registers; save the flags)
/// (switch to the engine's stack; load the arguments)
/// call [the routine]
/// (switch back; restore the flags; reload the registers)
/// </code>
/// </summary>
internal static class LeafCall
{
    private static readonly RegisterSet s_calleeSaved =
        RegisterSet.Of(Register.RBX) + Register.RBP + Register.R12 + Register.R13 + Register.R14 + Register.R15;

    private static readonly Snippet s_call =
        new(a => a.AddInstruction(X86Instruction.Create(Code.Call_rm64, Snippets.Literal)));

    public static void Write(
        ZoneMemory memory, AnalysisMethod method, ReadOnlySpan<CallArgument> arguments, DeadState dead)
    {
        Emitter code = memory.Code;
        var saved = new SavedState(
            new RegisterSet((ushort)(method.Body.Used.Bits & ~s_calleeSaved.Bits)), savesFlags: !dead.Flags);
        saved.Save(code);
        code.Emit(Snippets.ToEngineStack);
        for (int i = 0; i < arguments.Length; i++)
        {
            Specializer.Load(
                method.Body.Parameters[i], arguments[i], code, static (code, instruction) => code.Emit(instruction));
        }

        code.EmitRelative(s_call, memory.Literal(method.Code));
        if (method.Result != typeof(void))
        {
            code.Emit(Specializer.StoreResult);
        }

        code.Emit(Snippets.ToGuestStack);
        saved.Restore(code);
    }
}
