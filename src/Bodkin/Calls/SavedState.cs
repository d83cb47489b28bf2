using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>What the guest will overwrite at some point before it can look, even from a signal handler.</summary>
internal readonly record struct DeadState(bool Flags, Register Register);

/// <summary>Registers, and perhaps the flags, that are put aside while the tool's code runs in the cache.</summary>
internal readonly struct SavedState(RegisterSet registers, bool savesFlags)
{
    private static readonly Snippet s_saveFlags = new(a =>
    {
        a.lahf();
        a.seto(al);
        a.mov(Slot.SpilledForFlags.Qword, rax);
    });

    private static readonly Snippet s_restoreFlags = new(a =>
    {
        a.mov(rax, Slot.SpilledForFlags.Qword);
        Snippets.RestoreFlagsFromRax(a);
    });

    public void Save(Emitter code)
    {
        foreach (Register register in savesFlags ? registers + Register.RAX : registers)
        {
            code.Spill(register);
        }

        if (savesFlags)
        {
            code.Emit(s_saveFlags);
        }
    }

    public void Restore(Emitter code)
    {
        if (savesFlags)
        {
            code.Emit(s_restoreFlags);
        }

        foreach (Register register in savesFlags ? registers - Register.RAX : registers)
        {
            code.Reload(register);
        }
    }
}
