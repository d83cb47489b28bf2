using CsCheck;
using Iced.Intel;

namespace Bodkin.Tests.Sequences;

/// <summary>Turns a sequence into machine code. Every branch lands on a set-up, and every loop ends.</summary>
internal sealed class SequenceAssembler(Slot slot)
{
    private readonly CodeBuffer code = new(slot.Entry);

    public CodeBuffer Assemble(Sequence sequence)
    {
        foreach (var step in sequence.Steps)
        {
            var random = Choices.FromSeed(step.Seed);
            AddShape(step.Shape, InstructionDraft.Choose(step.Code, slot, random), random);
        }

        code.Add(Instruction.Create(Code.Jmp_rm64, Absolute(Layout.ExitPointer)));
        return code;
    }

    private void AddShape(Shape shape, InstructionDraft body, PCG random)
    {
        switch (shape)
        {
            case Shape.MaybeSkipped:
                AddConditionalBranchOver(body, random);
                break;
            case Shape.JumpedOver:
                AddBranchOver(body, random.Pick(Code.Jmp_rel8_64, Code.Jmp_rel32_64));
                Add(body);
                break;
            case Shape.Looped:
                AddLoop(body, random);
                break;
            case Shape.Called:
                AddCall(body, random);
                break;
            case Shape.AfterIndirectBranch:
                AddIndirectBranch(random);
                Add(body);
                break;
            default:
                Add(body);
                break;
        }
    }

    private void Add(InstructionDraft draft)
    {
        AddSetUp(draft);
        code.Add(draft.Instruction);
    }

    private void AddSetUp(InstructionDraft draft)
    {
        foreach (var instruction in draft.SetUp)
        {
            code.Add(instruction);
        }
    }

    private void AddConditionalBranchOver(InstructionDraft body, PCG random)
    {
        var branch = random.Pick(Opcodes.ConditionalBranches);
        if (!branch.IsJccShortOrNear())
        {
            var counter = random.Next(3) + (random.OneIn(2) ? 0 : 1UL << 32);
            code.Add(Instruction.Create(Code.Mov_r64_imm64, Register.RCX, counter));
        }

        AddBranchOver(body, branch);
    }

    private void AddBranchOver(InstructionDraft body, Code branch)
    {
        var land = code.AddForward(target => Instruction.CreateBranch(branch, target));
        Add(body);
        land();
    }

    /// <summary>The counter is outside the windows, where the body cannot change it.</summary>
    private void AddLoop(InstructionDraft body, PCG random)
    {
        code.Add(Instruction.Create(Code.Mov_rm32_imm32, Absolute(Layout.LoopCounter), 2 + random.Below(3)));
        var top = code.Here;
        Add(body);
        code.Add(Instruction.Create(Code.Dec_rm32, Absolute(Layout.LoopCounter)));
        code.Add(Instruction.CreateBranch(random.Pick(Code.Jne_rel8_64, Code.Jne_rel32_64), top));
    }

    /// <summary>The body may wreck the stack, so the return address is pushed anew.</summary>
    private void AddCall(InstructionDraft body, PCG random)
    {
        AddStackPointer(random);
        var enterBody = code.AddForward(target => Instruction.CreateBranch(Code.Call_rel32_64, target));
        var returnAddress = code.Here;
        var leave = code.AddForward(target => Instruction.CreateBranch(Code.Jmp_rel32_64, target));
        enterBody();
        Add(body);
        AddStackPointer(random);
        var register = random.Pick(Register.RAX, Register.RCX, Register.RDX, Register.R11);
        code.Add(Instruction.Create(Code.Mov_r64_imm64, register, returnAddress));
        code.Add(Instruction.Create(Code.Push_r64, register));
        code.Add(random.OneIn(2)
            ? Instruction.Create(Code.Retnq)
            : Instruction.Create(Code.Retnq_imm16, random.Below(ushort.MaxValue)));
        leave();
    }

    private void AddStackPointer(PCG random)
    {
        var top = slot.Layout.Address(Window.BesideCode, slot.Index) + Layout.WindowSize;
        code.Add(Instruction.Create(Code.Mov_r64_imm64, Register.RSP, top - (sizeof(ulong) * random.Next(32))));
    }

    /// <summary>A jump or call over a ud2, through a register or any form of memory operand.</summary>
    private void AddIndirectBranch(PCG random)
    {
        var branch = InstructionDraft.Choose(random.Pick(Code.Jmp_rm64, Code.Call_rm64), slot, random, CanHoldTarget);
        var holder = branch.Target is null ? branch.Instruction.Op0Register : Register.RAX;
        var land = code.AddForward(target => Instruction.Create(Code.Mov_r64_imm64, holder, target));
        if (branch.Target is { } address)
        {
            code.Add(Instruction.Create(Code.Mov_moffs64_RAX, Absolute(address), Register.RAX));
        }

        Add(branch);
        code.Add(Instruction.Create(Code.Ud2));
        land();
    }

    private bool CanHoldTarget(InstructionDraft branch) => branch.Target is { } address
        ? slot.WindowOf(address) is { } window && (window != Window.InCode || slot.Layout.IsWritable)
        : branch.Instruction.Op0Register != Register.RSP;

    private static MemoryOperand Absolute(ulong address) => new(address, sizeof(ulong));
}
