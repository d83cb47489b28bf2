using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>Rewrites control flow. The guest's stack only ever holds the guest's own return addresses.</summary>
internal sealed class BranchRules(TraceOutput output, OperandRules operands)
{
    private static readonly Snippet s_noteBranch = new(a => a.mov(Slot.LastIndirectBranch.Dword, Snippet.Any32));
    private static readonly Snippet s_popR11 = new(a => a.pop(r11));
    private static readonly Snippet s_dropArguments = new(a => a.lea(rsp, __[rsp + Snippet.Any32]));
    private static readonly Snippet s_beginTransaction = new(a => a.AddInstruction(X86Instruction.CreateXbegin(64, 0)));
    private static readonly Snippet s_loadRelative = new(a => a.AddInstruction(LoadR11(new MemoryOperand(Register.RIP, displacement: 0))));
    private static readonly RegisterSet s_lookupRegisters = RegisterSet.Of(Register.R11) + Register.RCX;

    //   jcc target    =>    jcc (the translation of target, or a stub until there is one)
    //
    // and for a target in another zone:
    //
    //                 =>    jncc next
    //                       (look up target)
    //                   next:
    public void ConditionalJump(X86Instruction jump)
    {
        output.Mark(StretchKind.Rewritten);
        if (output.CanLinkTo(jump.NearBranchTarget))
        {
            output.Link(Branches.Conditional(jump.ConditionCode), jump.NearBranchTarget);
            return;
        }

        jump.NegateConditionCode();
        ulong skip = output.Skip(Branches.Conditional(jump.ConditionCode));
        output.JumpTo(jump.NearBranchTarget);
        output.Land(skip);
    }

    //   loop target    =>    loop taken
    //                        jmp  next
    //                 taken: jmp  target
    //                  next:
    public void OneWayJump(in X86Instruction jump, ReadOnlySpan<byte> bytes)
    {
        output.Mark(StretchKind.Rewritten);
        if (jump.Mnemonic == Mnemonic.Xbegin)
        {
            output.Code.Emit(s_beginTransaction, Snippets.Jump.Length);
        }
        else
        {
            output.Code.Copy(bytes[..^1]);
            output.Code.WriteByte((byte)Snippets.Jump.Length);
        }

        ulong skip = output.Skip(Snippets.Jump);
        output.JumpTo(jump.NearBranchTarget);
        output.Land(skip);
    }

    public void Jump(ulong target)
    {
        output.Mark(StretchKind.Rewritten);
        output.JumpTo(target);
    }

    //   call target    =>    push (the guest's return address)
    //                        jmp  target
    public void Call(in X86Instruction call)
    {
        output.Mark(StretchKind.Rewritten);
        output.Memory.Push(call.NextIP);
        output.JumpTo(call.NearBranchTarget);
    }

    //   jmp operand     =>    (spill r11 and rcx)
    //   call operand          mov  r11, operand
    //                         push (the guest's return address)     ; for a call
    //                         (look up r11)
    public void Indirect(in X86Instruction branch, bool isCall)
    {
        BeginIndirect(branch);
        LoadTarget(branch);
        if (isCall)
        {
            output.Memory.Push(branch.NextIP);
        }

        output.JumpToR11();
    }

    //   ret n    =>    (spill r11 and rcx)
    //                  pop r11
    //                  lea rsp, [rsp + n]
    //                  (look up r11)
    public void Return(in X86Instruction ret)
    {
        BeginIndirect(ret);
        output.Code.Emit(s_popR11);
        if (ret.OpCount > 0)
        {
            output.Code.Emit(s_dropArguments, ret.Immediate16);
        }

        output.JumpToR11();
    }

    private static X86Instruction LoadR11(MemoryOperand source) => X86Instruction.Create(Code.Mov_r64_rm64, Register.R11, source);

    private void BeginIndirect(in X86Instruction branch)
    {
        output.Mark(StretchKind.Rewritten, s_lookupRegisters);
        output.BorrowForLookup();
        output.Code.Emit(s_noteBranch, (int)branch.IP);
    }

    private void LoadTarget(in X86Instruction branch)
    {
        if (branch.Op0Kind == OpKind.Register)
        {
            output.Code.Emit(X86Instruction.Create(Code.Mov_r64_rm64, Register.R11, branch.Op0Register));
            return;
        }

        if (operands.NeedsOnlyDisplacement(branch))
        {
            output.Code.EmitRelative(s_loadRelative, branch.IPRelativeMemoryAddress);
            return;
        }

        X86Instruction load = LoadR11(branch.Address());
        if (OperandRules.Apply(load))
        {
            operands.Readdress(load, s_lookupRegisters);
            output.Mark(StretchKind.Rewritten, s_lookupRegisters);
        }
        else
        {
            output.Code.Emit(load);
        }
    }
}
