using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>A routine's instructions without its frame, and which of its registers are live together.</summary>
internal sealed class InlineBody
{
    private readonly RegisterSet[] _conflicts = new RegisterSet[Registers.Count];

    /// <param name="instructions">In their order in memory, the entry first.</param>
    /// <param name="indexOf">The index of the instruction that runs first from an address.</param>
    /// <param name="hasResult">Whether the routine returns a value.</param>
    public InlineBody(X86Instruction[] instructions, Func<ulong, int> indexOf, bool hasResult)
    {
        var facts = new InstructionInfoFactory();
        RegisterSet used = RegisterSet.Of(Register.RSP) + Register.RAX;
        Steps = new BodyStep[instructions.Length];
        for (int i = 0; i < Steps.Length; i++)
        {
            X86Instruction instruction = Forms.WithFreeRegisters(instructions[i]);
            ref BodyStep step = ref Steps[i];
            step = instruction.Code == Code.Retnq
                ? new BodyStep { Instruction = instruction, Reads = hasResult ? RegisterSet.Of(Register.RAX) : default }
                : new BodyStep(instruction, facts.GetInfo(instruction, InstructionInfoOptions.NoMemoryUsage));
            step.Target = step.IsBranch ? indexOf(instruction.NearBranchTarget) : -1;
            (used, Fixed) = (used | step.Reads | step.Writes, Fixed | step.Fixed);
            HasBranchUpwards |= step.IsBranch && step.Target <= i;
            MayChangeFlags |= instruction.RflagsModified != RflagsBits.None && !Forms.HasFlagFreeForm(instruction);
            if (step.IsBranch && step.Target <= i)
            {
                Steps[step.Target].IsTargetFromBelow = true;
            }
        }

        RegisterCount = used.Count;
        Spare = used.Count < Registers.Count ? (RegisterSet.General - used).LeastUsed() : Register.None;
        FindLiveness();
        FindConflicts();
    }

    public BodyStep[] Steps { get; }

    public bool HasBranchUpwards { get; }

    /// <summary>Only a guess, since known arguments may fold instructions away.</summary>
    public bool MayChangeFlags { get; }

    /// <summary>How many registers it uses, counting <c>rsp</c> and <c>rax</c>.</summary>
    public int RegisterCount { get; }

    /// <summary>The registers for which no other can stand in.</summary>
    public RegisterSet Fixed { get; }

    /// <summary>A register that it does not use.</summary>
    public Register Spare { get; }

    /// <summary>The body's registers that are live with a given one, and so cannot share its real one.</summary>
    public RegisterSet ConflictsOf(Register register) => _conflicts[Registers.IndexOf(register)];

    private void FindLiveness()
    {
        for (bool hasChanged = true; hasChanged;)
        {
            hasChanged = false;
            for (int i = Steps.Length - 1; i >= 0; i--)
            {
                ref BodyStep step = ref Steps[i];
                foreach (int next in (ReadOnlySpan<int>)[step.FallsThrough ? i + 1 : -1, step.Target])
                {
                    step.LiveAfter |= next < 0 ? default : Steps[next].LiveBefore;
                    step.FlagsLiveAfter |= next < 0 ? default : Steps[next].FlagsLiveBefore;
                }

                // A shift by zero leaves the flags as they are.
                RflagsBits set = Forms.IsShiftByRegister(step.Instruction) ? 0 : step.Instruction.RflagsModified;
                RegisterSet live = (step.LiveAfter - step.Writes) | step.Reads;
                RflagsBits flags = (step.FlagsLiveAfter & ~set) | step.Instruction.RflagsRead;
                hasChanged |= live != step.LiveBefore || flags != step.FlagsLiveBefore;
                (step.LiveBefore, step.FlagsLiveBefore) = (live, flags);
            }
        }
    }

    private void FindConflicts()
    {
        foreach (ref BodyStep step in Steps.AsSpan())
        {
            Separate(step.LiveAfter | step.Writes);
            bool needsSpare = step.Instruction.IsIPRelativeMemoryOperand || StepRewriter.AddsMemory(step.Instruction);
            Separate(step.LiveBefore + (needsSpare ? Spare : Register.None));
        }

        void Separate(RegisterSet together)
        {
            foreach (Register register in together)
            {
                _conflicts[Registers.IndexOf(register)] |= together;
            }
        }
    }
}
