using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>Registers, and perhaps the flags, that are put aside for a moment while nothing else is.</summary>
internal readonly struct SavedState(RegisterSet registers, bool savesFlags)
{
    public void Save(Emitter code)
    {
        foreach (Register register in savesFlags ? registers + Register.RAX : registers)
        {
            code.Spill(register);
        }

        if (savesFlags)
        {
            code.Emit(Snippets.SpillFlags);
        }
    }

    public void Restore(Emitter code)
    {
        if (savesFlags)
        {
            code.Emit(Snippets.ReloadFlags);
        }

        foreach (Register register in savesFlags ? registers + Register.RAX : registers)
        {
            code.Reload(register);
        }
    }
}
