using Bodkin.Calls;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>
/// Finds what an inlined call may clobber. A signal handler sees every register at a fault and at a block's end, so
/// something is dead only if the guest overwrites it before either, by instructions that cannot fault.
/// </summary>
internal static class Liveness
{
    /// <summary>What is dead just before an instruction, in a block that ends before <paramref name="end"/>.</summary>
    public static DeadState Before(DecodedCode trace, int index, int end)
    {
        if (index >= end || trace.Calls.ShowsState)
        {
            return default;
        }

        Register register = Overwritten(trace[index].Instruction);
        while (index < end && IsPlainMove(trace[index].Instruction))
        {
            index++;
        }

        return new DeadState(index < end && OverwritesFlags(trace[index].Instruction), register);
    }

    /// <summary>The instruction of a block before which a call costs least.</summary>
    public static int Cheapest(DecodedCode trace, int first, int end)
    {
        int withRegister = -1;
        for (int i = first; i < end; i++)
        {
            if (OverwritesFlags(trace[i].Instruction))
            {
                return i;
            }

            if (withRegister < 0 && Overwritten(trace[i].Instruction) != Register.None)
            {
                withRegister = i;
            }
        }

        return Math.Max(first, withRegister);
    }

    private static bool OverwritesFlags(in X86Instruction instruction) =>
        instruction.Mnemonic is Mnemonic.Cmp or Mnemonic.Test or Mnemonic.Add or Mnemonic.Sub or Mnemonic.And
            or Mnemonic.Or or Mnemonic.Xor or Mnemonic.Neg
        && !instruction.HasOperand(OpKind.Memory);

    private static bool IsPlainMove(in X86Instruction instruction) => instruction.Mnemonic switch
    {
        Mnemonic.Lea or Mnemonic.Nop => true,
        Mnemonic.Mov or Mnemonic.Movzx or Mnemonic.Movsx or Mnemonic.Movsxd =>
            instruction.Op0Kind == OpKind.Register && instruction.Op0Register.IsGPR()
            && instruction.Op1Kind != OpKind.Memory
            && (instruction.Op1Kind != OpKind.Register || instruction.Op1Register.IsGPR()),
        _ => false,
    };

    private static Register Overwritten(in X86Instruction instruction)
    {
        if (!IsPlainMove(instruction) || instruction.Mnemonic == Mnemonic.Nop
            || instruction.Op0Register.GetSize() < sizeof(uint))
        {
            return Register.None;
        }

        RegisterSet needed =
            RegisterSet.Of(Register.RSP) + instruction.Op1Register + instruction.MemoryBase + instruction.MemoryIndex;
        return needed.Contains(instruction.Op0Register) ? Register.None : instruction.Op0Register.GetFullRegister();
    }
}
