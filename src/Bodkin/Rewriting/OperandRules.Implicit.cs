using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

// The rules for instructions whose address is in fixed registers, so that no other can be put in their place.
internal sealed partial class OperandRules
{
    //   xlat [ebx + al]    =>    rbx = (uint)(ebx + al) - al     ; so that the sum wraps at 32 bits
    //                            xlat [rbx + al]
    private static Snippet WrapTable => field ??= new(a =>
    {
        a.movzx(r11d, al);
        a.lea(ebx, __[rbx + r11]);
        a.not(r11);
        a.lea(rbx, __[rbx + r11 + 1]);
    });

    //   movs fs:[rsi]    =>    mov r11, gs:[fs base]
    //                          lea rsi, [r11 + rsi]
    //                          movs [rsi]
    //                          not r11
    //                          lea rsi, [r11 + rsi + 1]
    private void OffsetStringSource(X86Instruction instruction)
    {
        const Register Scratch = Register.R11;
        output.MapAs(CodeKind.Rewritten);
        ForwardJumps whenEmpty = default;
        if (instruction.IsNarrowString() && instruction.IsRepeated())
        {
            // With a zero count the original touches no memory, so run it: the upper halves then end up as natively.
            ulong empty = output.SkipShort(Snippets.JumpIfNoCount(instruction).Bytes);
            var work = new ForwardJumps(output.Code, Snippets.Jump);
            output.BindShort(empty);
            Out.Emit(instruction);
            whenEmpty = new ForwardJumps(output.Code, Snippets.Jump);
            work.Bind(output.Code);
            ZeroExtend(Register.RCX);
        }

        output.Registers.SpillForRule(Scratch);
        LoadSegmentBase(Scratch, instruction);
        Widen(ref instruction);
        Add(Register.RSI, Scratch);
        output.MapAs(
            CodeKind.BiasedSource | (instruction.IsRepeated() ? CodeKind.Unsteppable : 0),
            RegisterSet.Of(Scratch));
        Out.Emit(instruction);
        output.MapAs(CodeKind.Rewritten);
        Out.Emit(X86Instruction.Create(Code.Not_rm64, Scratch));
        Add(Register.RSI, Scratch, 1);
        Out.Reload(Scratch);
        whenEmpty.Bind(Out);
    }

    //   xlat fs:[rbx + al]       =>    mov r11, gs:[fs base]
    //   maskmovdqu fs:[rdi]            lea rbx, [r11 + rbx]     ; or rdi, which is spilled like r11
    //                                  xlat [rbx + al]
    private void OffsetImplicitAddress(X86Instruction instruction)
    {
        const Register Scratch = Register.R11;
        Register pointer = instruction.Code == Code.Xlat_m8 ? Register.RBX : Register.RDI;
        output.MapAs(CodeKind.Rewritten, RegisterSet.Of(Scratch) + pointer);
        output.Registers.SpillForRule(Scratch);
        output.Registers.SpillForRule(pointer);
        if (instruction.MemoryBase == Register.EBX)
        {
            Out.Emit(WrapTable);
            instruction.MemoryBase = Register.RBX;
        }

        LoadSegmentBase(Scratch, instruction);
        Widen(ref instruction);
        Add(pointer, Scratch);
        Out.Emit(instruction);
        Out.Reload(pointer);
        Out.Reload(Scratch);
    }

    // Drops the segment, and makes esi and edi 64-bit pointers, so that a segment's base can be added.
    private void Widen(ref X86Instruction instruction)
    {
        instruction.SegmentPrefix = Register.None;
        for (int i = 0; i < instruction.OpCount; i++)
        {
            (OpKind wide, Register pointer) = instruction.GetOpKind(i) switch
            {
                OpKind.MemorySegESI => (OpKind.MemorySegRSI, Register.RSI),
                OpKind.MemorySegEDI => (OpKind.MemorySegRDI, Register.RDI),
                OpKind.MemoryESEDI => (OpKind.MemoryESRDI, Register.RDI),
                _ => default,
            };
            if (pointer != Register.None)
            {
                ZeroExtend(pointer);
                instruction.SetOpKind(i, wide);
            }
        }
    }

    private void ZeroExtend(Register register) =>
        Out.Emit(X86Instruction.Create(Code.Mov_r32_rm32, register.GetFullRegister32(), register.GetFullRegister32()));
}
