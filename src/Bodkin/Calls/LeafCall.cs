using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// A plain call to a routine that is safe in the cache but cannot be inlined. The caller spills what it changes.
/// <code>
/// (switch to the engine's stack; load the arguments)
/// call [the routine]
/// (switch back)
/// </code>
/// </summary>
internal static class LeafCall
{
    private static readonly RegisterSet s_calleeSaved =
        RegisterSet.Of(Register.RBX) + Register.RBP + Register.R12 + Register.R13 + Register.R14 + Register.R15;

    // The engine's stack is a word short of the alignment that a call needs.
    private static readonly Snippet s_alignStack = new(a => a.push(rax));

    public static RegisterSet Changed(RoutineBody body) => body.Used - s_calleeSaved;

    /// <param name="memory">Where to write.</param>
    /// <param name="routine">The routine, which leaves its result in <c>rax</c>.</param>
    /// <param name="arguments">Constants, per-thread addresses and per-thread words.</param>
    public static void Write(ZoneMemory memory, RoutineCode routine, ReadOnlySpan<CallArgument> arguments)
    {
        Emitter code = memory.Code;
        code.Emit(Snippets.ToEngineStack);
        for (int i = 0; i < arguments.Length; i++)
        {
            Register parameter = routine.Body.Parameters[i];
            if (arguments[i].Known is { Kind: not Knowledge.None } known)
            {
                BodyRegisters.Load(parameter, known, code, static (code, instruction) => code.Emit(instruction));
            }
            else
            {
                code.Load(parameter, new Slot((int)arguments[i].Value));
            }
        }

        code.Emit(s_alignStack);
        memory.Call(routine.Address);
        code.Emit(Snippets.ToGuestStack);
    }
}
