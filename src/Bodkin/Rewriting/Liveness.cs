using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>The registers that an instruction reads or writes, may write, and writes whatever they held.</summary>
internal readonly record struct RegisterUses(RegisterSet Used, RegisterSet Written, RegisterSet Overwritten);

/// <summary>
/// Finds what the tool's code may clobber in one block. A signal handler sees every register at a fault and at a
/// block's end, so something is dead only if the guest overwrites it before either, by instructions that cannot fault.
/// </summary>
internal sealed class Liveness(DecodedCode trace)
{
    private readonly InstructionInfoFactory _facts = new();

    // Worked out when first asked for, since a counter seldom needs to.
    private readonly RegisterUses?[] _uses = new RegisterUses?[TraceLimit.Usual.Instructions];
    private int _blockEnd;

    /// <summary>Whether an instruction sets all the status flags, and reads none.</summary>
    public static bool OverwritesFlags(in X86Instruction instruction) =>
        instruction.Mnemonic is Mnemonic.Cmp or Mnemonic.Test or Mnemonic.Add or Mnemonic.Sub or Mnemonic.And
            or Mnemonic.Or or Mnemonic.Xor or Mnemonic.Neg;

    // rcl and rcr by a full circle still change the overflow flag, though Iced says that they do not.
    public static bool TouchesFlags(in X86Instruction i) =>
        (i.RflagsRead | i.RflagsModified) != RflagsBits.None || i.Mnemonic is Mnemonic.Rcl or Mnemonic.Rcr;

    /// <summary>Whether an instruction works on general registers alone, and cannot fault.</summary>
    public static bool CanSeePast(in X86Instruction i) => i.IsIntegerOnly() && !i.MayFault();

    public void StartBlock(int first, int end)
    {
        _blockEnd = end;
        Array.Clear(_uses, first, end - first);
    }

    public RegisterUses UsesOf(int index) => _uses[index] ??= FindUses(trace[index].Instruction);

    public bool AreFlagsDeadBefore(int index)
    {
        for (; CanSeePast(index) && trace[index].Instruction.RflagsRead == RflagsBits.None; index++)
        {
            if (OverwritesFlags(trace[index].Instruction))
            {
                return true;
            }
        }

        return false;
    }

    public RegisterSet DeadBefore(int index)
    {
        RegisterSet dead = default, seen = RegisterSet.Of(Register.RSP);
        for (; CanSeePast(index); index++)
        {
            (dead, seen) = (dead | (UsesOf(index).Overwritten - seen), seen | UsesOf(index).Used);
        }

        return dead;
    }

    /// <summary>The registers of a set whose next use is furthest from an instruction.</summary>
    public RegisterSet LeastWanted(RegisterSet registers, int index)
    {
        for (; index < _blockEnd && !(registers - UsesOf(index).Used).IsEmpty; index++)
        {
            registers -= UsesOf(index).Used;
        }

        return registers;
    }

    /// <summary>The instruction of the block before which a call costs least.</summary>
    public int Cheapest(int first)
    {
        for (int i = first; i < _blockEnd; i++)
        {
            if (OverwritesFlags(trace[i].Instruction) && CanSeePast(trace[i].Instruction))
            {
                return i;
            }
        }

        for (int i = first; i < _blockEnd; i++)
        {
            if (CanSeePast(trace[i].Instruction) && !(UsesOf(i).Overwritten - Register.RSP).IsEmpty)
            {
                return i;
            }
        }

        return first;
    }

    private bool CanSeePast(int index) =>
        index < _blockEnd && !trace.Calls.ShowsState && CanSeePast(trace[index].Instruction);

    private RegisterUses FindUses(in X86Instruction instruction)
    {
        // Iced lists no vectors for xsave and its kin. vzeroupper leaves alone the low halves, which are all that
        // inserted code uses.
        RegisterSet written = instruction.IsSaveRestoreInstruction ? RegisterSet.Vectors : default;
        RegisterSet read = written, ignored = instruction.Code == Code.VEX_Vzeroupper ? RegisterSet.Vectors : default;
        bool isMove = instruction.Mnemonic is Mnemonic.Mov or Mnemonic.Movzx or Mnemonic.Movsx or Mnemonic.Movsxd
            or Mnemonic.Lea or Mnemonic.Pop or Mnemonic.Xor;
        ref readonly InstructionInfo info = ref _facts.GetInfo(instruction, InstructionInfoOptions.NoMemoryUsage);
        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            RegisterSet register = RegisterSet.OfAny(used.Register) - ignored;
            bool isOverwritten = isMove && used.Access == OpAccess.Write && used.Register.GetSize() >= sizeof(uint);
            read |= isOverwritten ? default : register;
            written |= used.Access.Writes() ? register : default;
        }

        // After a gather has faulted halfway, the dispatcher takes all vectors as they are.
        read |= instruction.IsVsib ? RegisterSet.Vectors : default;
        return new RegisterUses(read | written, written, Overwritten: written - read);
    }
}
