using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>
/// Finds what the tool's code may clobber in one block. A signal handler sees every register at a fault and at a
/// block's end, so something is dead only if the guest overwrites it before either, by instructions that cannot fault.
/// </summary>
internal sealed class Liveness(DecodedCode trace)
{
    private readonly InstructionInfoFactory _facts = new();

    // Worked out when first asked for, since a counter seldom needs to.
    private readonly (RegisterSet Used, RegisterSet Overwritten)?[] _uses =
        new (RegisterSet, RegisterSet)?[TraceLimit.Usual.Instructions];

    public int BlockEnd { get; private set; }

    /// <summary>Whether an instruction sets all the status flags, and reads none.</summary>
    public static bool OverwritesFlags(in X86Instruction instruction) =>
        instruction.Mnemonic is Mnemonic.Cmp or Mnemonic.Test or Mnemonic.Add or Mnemonic.Sub or Mnemonic.And
            or Mnemonic.Or or Mnemonic.Xor or Mnemonic.Neg;

    // A rotation that comes full circle through the carry still changes the overflow flag, though Iced says not.
    public static bool TouchesFlags(in X86Instruction i) =>
        (i.RflagsRead | i.RflagsModified) != RflagsBits.None || i.Mnemonic is Mnemonic.Rcl or Mnemonic.Rcr;

    public static bool MayFault(in X86Instruction i) => i.Mnemonic switch
    {
        Mnemonic.Lea or Mnemonic.Nop or Mnemonic.Endbr64 or Mnemonic.Cdqe or Mnemonic.Cdq or Mnemonic.Cqo => false,
        Mnemonic.Mov => !i.Op0Register.IsGPR() || i.Op1Kind == OpKind.Memory
            || (i.Op1Kind == OpKind.Register && !i.Op1Register.IsGPR()),
        Mnemonic.Movzx or Mnemonic.Movsx or Mnemonic.Movsxd or Mnemonic.Not or Mnemonic.Inc or Mnemonic.Dec
            or Mnemonic.Shl or Mnemonic.Shr or Mnemonic.Sar or Mnemonic.Rol or Mnemonic.Ror or Mnemonic.Imul
            or Mnemonic.Bswap => i.HasOperand(OpKind.Memory),
        _ => !OverwritesFlags(i) || i.HasOperand(OpKind.Memory),
    };

    public void StartBlock(int first, int end)
    {
        BlockEnd = end;
        Array.Clear(_uses, first, end - first);
    }

    /// <summary>The registers that an instruction reads or writes, and those whose old value it ignores.</summary>
    public (RegisterSet Used, RegisterSet Overwritten) UsesOf(int index) =>
        _uses[index] ??= FindUses(trace[index].Instruction);

    public bool AreFlagsDeadBefore(int index)
    {
        for (; !trace.Calls.ShowsState && index < BlockEnd && !MayFault(trace[index].Instruction); index++)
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
        for (; !trace.Calls.ShowsState && index < BlockEnd && !MayFault(trace[index].Instruction); index++)
        {
            (dead, seen) = (dead | (UsesOf(index).Overwritten - seen), seen | UsesOf(index).Used);
        }

        return dead;
    }

    /// <summary>Those of some registers that the guest does without for longest, from an instruction on.</summary>
    public RegisterSet LeastWanted(RegisterSet registers, int index)
    {
        for (; index < BlockEnd && !(registers - UsesOf(index).Used).IsEmpty; index++)
        {
            registers -= UsesOf(index).Used;
        }

        return registers;
    }

    /// <summary>The instruction of the block before which a call costs least.</summary>
    public int Cheapest(int first)
    {
        for (int i = first; i < BlockEnd; i++)
        {
            if (OverwritesFlags(trace[i].Instruction) && !MayFault(trace[i].Instruction))
            {
                return i;
            }
        }

        for (int i = first; i < BlockEnd; i++)
        {
            if (!MayFault(trace[i].Instruction) && !(UsesOf(i).Overwritten - Register.RSP).IsEmpty)
            {
                return i;
            }
        }

        return first;
    }

    private (RegisterSet, RegisterSet) FindUses(in X86Instruction instruction)
    {
        RegisterSet all = default, kept = default;
        bool isMove = instruction.Mnemonic is Mnemonic.Mov or Mnemonic.Movzx or Mnemonic.Movsx or Mnemonic.Movsxd
            or Mnemonic.Lea or Mnemonic.Pop or Mnemonic.Xor;
        ref readonly InstructionInfo info = ref _facts.GetInfo(instruction, InstructionInfoOptions.NoMemoryUsage);
        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            all += used.Register;
            bool isOverwritten = isMove && used.Access == OpAccess.Write && used.Register.GetSize() >= sizeof(uint);
            kept += isOverwritten ? Register.None : used.Register;
        }

        return (all, all - kept);
    }
}
