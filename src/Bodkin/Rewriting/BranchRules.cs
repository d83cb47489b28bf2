using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>
/// Rewrites control flow. The guest's stack only ever holds the guest's own return addresses. Each rule stops where the
/// branch has been taken, so that the tool's calls can go there, and <see cref="Follow"/> then completes it.
/// </summary>
internal sealed class BranchRules(TraceOutput output, OperandRules operands)
{
    private static readonly Snippet s_noteBranch = new(a => a.mov(Slot.LastIndirectBranch.Dword, Snippet.Any32));
    private static readonly Snippet s_popR11 = new(a => a.pop(r11));
    private static readonly Snippet s_dropArguments = new(a => a.lea(rsp, __[rsp + Snippet.Any32]));
    private static readonly Snippet s_beginTransaction = new(a => a.AddInstruction(X86Instruction.CreateXbegin(64, 0)));
    private static readonly Snippet s_loadRelative = new(a => a.AddInstruction(LoadR11(Snippets.Literal)));
    private static readonly RegisterSet s_lookupRegisters = RegisterSet.Of(Register.R11) + Register.RCX;

    public OperandRules Operands => operands;

    private CallPairs Pairs => field ??= new CallPairs(output);

    /// <summary>Emits a branch up to the point where it has been taken.</summary>
    public Taken Take(in DecodedInstruction decoded, ReadOnlySpan<byte> bytes)
    {
        ref readonly X86Instruction branch = ref decoded.Instruction;
        if (decoded.IsIndirect)
        {
            TakeIndirect(branch, decoded.Rule);
            return new Taken(decoded.Rule, Target: null, branch.NextIP);
        }

        output.MapAs(CodeKind.Rewritten);
        ForwardJumps notTaken = decoded.Rule switch
        {
            //   jcc target    =>    jncc next
            //                       jmp  target
            //                   next:
            Rule.ConditionalJump => new(output.Code, Branches.Conditional(branch.ConditionCode.Opposite())),
            Rule.OneWayJump => TakeOneWay(branch, bytes),
            _ => default,
        };

        //   call target    =>    push (the guest's return address)
        //                        jmp  target
        if (decoded.Rule == Rule.Call)
        {
            output.Memory.Push(branch.NextIP);
        }

        return new Taken(decoded.Rule, branch.NearBranchTarget, branch.NextIP, notTaken);
    }

    public void Follow(Taken taken)
    {
        switch (taken)
        {
            case { Rule: Rule.Call, Target: ulong callee } when output.PairsCalls:
                Pairs.Call(callee, taken.Next);
                break;
            case { Rule: Rule.IndirectCall } when output.PairsCalls:
                Pairs.CallR11(taken.Next);
                break;
            case { Rule: Rule.Return } when output.PairsCalls:
                Pairs.ReturnToR11();
                break;
            case { Target: ulong target }:
                output.JumpTo(target);
                break;
            default:
                output.TagR11();
                output.LookUpR11();
                break;
        }

        taken.NotTaken.Bind(output.Code);
    }

    /// <summary>The usual case, with nothing on the taken edge.</summary>
    //   jcc target    =>    jcc (the translation of target, or a stub until there is one)
    public bool TryLink(in DecodedInstruction decoded)
    {
        bool canLink = decoded.Rule == Rule.ConditionalJump && output.CanLinkTo(decoded.Instruction.NearBranchTarget);
        if (canLink)
        {
            // A single instruction maps back like a copied one, and so needs no PC map entry of its own.
            Snippet branch = Branches.Conditional(decoded.Instruction.ConditionCode);
            output.MapAs(Branches.Padding(output.Code, branch) == 0 ? CodeKind.Copied : CodeKind.Rewritten);
            output.Link(branch, decoded.Instruction.NearBranchTarget);
        }

        return canLink;
    }

    /// <summary>Restores the guest's registers in the middle of an indirect branch, and stores the target.</summary>
    public void Suspend()
    {
        output.Code.Store(Slot.BranchTarget, Register.R11);
        output.Code.Store(Slot.Rip, Register.R11);
        output.Code.Reload(Register.R11);
    }

    /// <summary>Takes a branch to the address in a slot of the thread's context.</summary>
    public Taken TakeThrough(Slot target)
    {
        output.SpillForLookup();
        output.Code.Load(Register.R11, target);
        return new Taken(Rule.IndirectJump, Target: null, Next: 0);
    }

    private static X86Instruction LoadR11(X86Operand source) =>
        X86Instruction.Create(Code.Mov_r64_rm64, Register.R11, source);

    //   loop target    =>    loop taken
    //                        jmp  next
    //                 taken: jmp  target
    //                  next:
    private ForwardJumps TakeOneWay(in X86Instruction jump, ReadOnlySpan<byte> bytes)
    {
        if (jump.Mnemonic == Mnemonic.Xbegin)
        {
            output.Code.Emit(s_beginTransaction, Snippets.Jump.Length);
            return new ForwardJumps(output.Code, Snippets.Jump);
        }

        ulong taken = output.SkipShort(bytes);
        var notTaken = new ForwardJumps(output.Code, Snippets.Jump);
        output.BindShort(taken);
        return notTaken;
    }

    //   jmp operand     =>    (spill r11 and rcx)          ret n    =>    (spill r11 and rcx)
    //   call operand          mov  r11, operand                           pop r11
    //                         push (return address)                       lea rsp, [rsp + n]
    //                         (look up r11)                               (look up r11)
    private void TakeIndirect(in X86Instruction branch, Rule rule)
    {
        output.MapAs(CodeKind.Rewritten, s_lookupRegisters);
        output.SpillForLookup();
        output.Code.Emit(s_noteBranch, (int)branch.IP);
        if (rule != Rule.Return)
        {
            LoadTarget(branch);
        }
        else
        {
            output.Code.Emit(s_popR11);
        }

        if (rule == Rule.IndirectCall)
        {
            output.Memory.Push(branch.NextIP);
        }
        else if (branch.Code == Code.Retnq_imm16)
        {
            output.Code.Emit(s_dropArguments, branch.Immediate16);
        }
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
        if (load.IsIPRelativeMemoryOperand || load.IsSegmented())
        {
            operands.Readdress(load, s_lookupRegisters);
            output.MapAs(CodeKind.Rewritten, s_lookupRegisters);
        }
        else
        {
            output.Code.Emit(load);
        }
    }

    /// <param name="Rule">What kind of branch it is.</param>
    /// <param name="Target">Where it leads, or null if that is in <c>r11</c>.</param>
    /// <param name="Next">The address after it.</param>
    /// <param name="NotTaken">The jump past the taken path, if there is one.</param>
    public readonly record struct Taken(Rule Rule, ulong? Target, ulong Next, ForwardJumps NotTaken = default);
}
