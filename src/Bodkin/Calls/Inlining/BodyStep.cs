using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>One instruction of an inline body, with what is worked out once for all its uses.</summary>
internal struct BodyStep
{
    public X86Instruction Instruction;

    /// <summary>For a branch: the index of the step that it leads to.</summary>
    public int Target;
    public bool IsTargetFromBelow;

    /// <summary>A register of which only a part is written, or only sometimes, counts as read too.</summary>
    public RegisterSet Reads;
    public RegisterSet Writes;

    /// <summary>Registers that the encoding fixes, so that no other can stand in.</summary>
    public RegisterSet Fixed;

    /// <summary>A bit for each operand that is a general register, and is read or written.</summary>
    public int ReadOperands;
    public int WrittenOperands;

    public RegisterSet LiveBefore;
    public RegisterSet LiveAfter;
    public RflagsBits FlagsLiveBefore;
    public RflagsBits FlagsLiveAfter;

    public BodyStep(in X86Instruction instruction, in InstructionInfo info)
    {
        Instruction = instruction;
        RegisterSet named = RegisterSet.Of(instruction.MemoryBase) + instruction.MemoryIndex;
        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            Reads += IsRead(used.Register, used.Access) ? used.Register : Register.None;
            Writes += used.Access.Writes() ? used.Register : Register.None;
        }

        for (int i = 0; i < instruction.OpCount; i++)
        {
            if (instruction.GetOpKind(i) == OpKind.Register && instruction.GetOpRegister(i).IsGPR())
            {
                named += instruction.GetOpRegister(i);
                ReadOperands |= IsRead(instruction.GetOpRegister(i), info.GetOpAccess(i)) ? 1 << i : 0;
                WrittenOperands |= info.GetOpAccess(i).Writes() ? 1 << i : 0;
            }
        }

        Fixed = Forms.HasFixedRegisters(instruction) ? Reads | Writes
            : Forms.IsShiftByRegister(instruction) ? RegisterSet.Of(Register.RCX)
            : (Reads | Writes) - named;
    }

    public readonly bool IsReturn => Instruction.Code == Code.Retnq;

    public readonly bool IsConditional => Instruction.FlowControl == FlowControl.ConditionalBranch;

    public readonly bool IsBranch => IsConditional || Instruction.FlowControl == FlowControl.UnconditionalBranch;

    public readonly bool FallsThrough => IsConditional || Instruction.FlowControl == FlowControl.Next;

    /// <summary>Whether nothing looks at the flags that it sets.</summary>
    public readonly bool AreFlagsIgnored => (Instruction.RflagsModified & FlagsLiveAfter) == 0;

    public readonly bool ReadsOperand(int operand) => (ReadOperands & (1 << operand)) != 0;

    private static bool IsRead(Register register, OpAccess access) =>
        access != OpAccess.None && (access != OpAccess.Write || register.GetSize() < sizeof(uint));
}
