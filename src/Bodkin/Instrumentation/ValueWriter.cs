using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Machine;
using Bodkin.Rewriting;
using Iced.Intel;

namespace Bodkin.Instrumentation;

/// <summary>Registers that are free for now: for a value, and for a part of an address.</summary>
internal readonly record struct Scratch(Register Value, Register Helper);

/// <summary>Emits the code that works out one argument. None of it changes the flags.</summary>
internal sealed class ValueWriter(DecodedCode trace, TraceOutput output)
{
    private static readonly Snippet s_readTimeStamp = new(a =>
    {
        a.rdtsc();
        a.mov(Slot.Temporary.Dword, eax);
        a.mov(Slot.Temporary.High.Dword, edx);
    });

    // Clears the trap flag in the copy, since the engine may have set it.
    private static readonly Snippet s_readFlags = new(a =>
    {
        a.pushfq();
        a.push(__qword_ptr[rsp]);
        a.and(__qword_ptr[rsp], ~(int)CpuFlags.Trap);
        a.pop(Slot.Temporary.Qword);
        a.popfq();
    });

    private Emitter Out => output.Code;

    /// <summary>
    /// Returns the register that then holds an argument's value: the first scratch one, or a guest's own.
    /// </summary>
    public Register Compute(in CallArgument argument, InsertionPoint at, in Scratch scratch)
    {
        Register into = scratch.Value;
        ref X86Instruction instruction = ref trace[at.Index].Instruction;
        switch (argument.Kind)
        {
            case var _ when argument.IsWholeRegister:
                return (Register)argument.Value;
            case ArgumentKind.Register:
                Out.Emit(X86Instruction.Create(Code.Mov_r32_rm32, into.GetFullRegister32(), (Register)argument.Value));
                break;
            case ArgumentKind.ThreadValue:
                var slot = new Slot((int)argument.Value);
                LoadExtended(into, slot.Operand, Integers.SizeOf(argument.Type), Integers.IsSigned(argument.Type));
                break;
            case ArgumentKind.StackWord or ArgumentKind.StackReference:
                Code code = argument.Kind == ArgumentKind.StackWord ? Code.Mov_r64_rm64 : Code.Lea_r64_m;
                Out.Emit(X86Instruction.Create(code, into, new X86Operand(Register.RSP, (long)argument.Value)));
                break;
            case ArgumentKind.Flags:
                Out.Emit(Snippets.ToEngineStack);
                Out.Emit(s_readFlags);
                Out.Emit(Snippets.ToGuestStack);
                Out.Load(into, Slot.Temporary);
                break;
            case ArgumentKind.TimeStamp:
                using (output.Registers.SpillBriefly(RegisterSet.Of(Register.RAX) + Register.RDX))
                {
                    Out.Emit(s_readTimeStamp);
                }

                Out.Load(into, Slot.Temporary);
                break;
            case ArgumentKind.BranchTarget:
                ComputeAddress(AddressOf(argument, at), scratch);
                Out.Emit(X86Instruction.Create(Code.Mov_r64_rm64, into, new X86Operand(into)));
                break;
            case ArgumentKind.MemoryAddress or ArgumentKind.ExplicitAddress or ArgumentKind.MemoryValue:
                ComputeAddress(AddressOf(argument, at), scratch);
                if (argument.Kind != ArgumentKind.ExplicitAddress && instruction.BitOffset() != Register.None)
                {
                    AddBitOffset(instruction.BitOffset(), scratch);
                }

                if (argument.Kind == ArgumentKind.MemoryValue)
                {
                    OperandPart part = OperandPart.Unpack(argument.Value);
                    LoadExtended(into, new X86Operand(into, part.Offset), part.Size, isSigned: false);
                }

                break;
            default:
                ComputeCondition(into, argument.Kind, at);
                break;
        }

        return into;
    }

    public UsedMemory AddressOf(in CallArgument argument, InsertionPoint at)
    {
        ref X86Instruction i = ref trace[at.Index].Instruction;
        if (argument.Kind == ArgumentKind.ExplicitAddress)
        {
            return new UsedMemory(
                i.Mnemonic == Mnemonic.Lea ? Register.DS : i.MemorySegment,
                i.IsIPRelativeMemoryOperand ? Register.None : i.MemoryBase,
                i.MemoryIndex,
                i.MemoryIndexScale,
                i.MemoryDisplacement64,
                default,
                default,
                i.HasNarrowAddress() ? CodeSize.Code32 : CodeSize.Code64,
                0);
        }

        // A branch reads its target before it writes anything.
        ReadOnlySpan<UsedMemory> operands = trace.MemoryOf(at.Index);
        return operands.IsEmpty ? default : operands[argument.Kind switch
        {
            ArgumentKind.MemoryAddress => (int)argument.Value,
            ArgumentKind.MemoryValue => OperandPart.Unpack(argument.Value).Operand,
            _ => 0,
        }];
    }

    private void ComputeAddress(in UsedMemory address, in Scratch scratch)
    {
        (Register into, Register index) = (scratch.Value, address.Index);
        bool isNarrow = address.AddressSize == CodeSize.Code32;
        if (index == Register.AL)
        {
            Out.Emit(X86Instruction.Create(Code.Movzx_r32_rm8, into.GetFullRegister32(), index));
            index = isNarrow ? into.GetFullRegister32() : into;
        }

        if (address.Base == Register.None && index == Register.None)
        {
            Out.Set(into, isNarrow ? (uint)address.Displacement : address.Displacement);
        }
        else
        {
            // The low half of a sum does not depend on the high halves of its terms.
            X86Instruction lea = X86Instruction.Create(
                isNarrow ? Code.Lea_r32_m : Code.Lea_r64_m,
                isNarrow ? into.GetFullRegister32() : into,
                default(X86Operand));
            lea.SetAddress(
                address.Base.GetFullRegister(), index.GetFullRegister(), address.Scale, (int)address.Displacement);
            Out.Emit(lea);
        }

        if (address.Segment is Register.FS or Register.GS)
        {
            Out.Load(scratch.Helper, address.Segment == Register.FS ? Slot.FsBase : Slot.GsBase);
            Out.Emit(X86Instruction.Create(Code.Lea_r64_m, into, new X86Operand(into, scratch.Helper)));
        }
    }

    // The offset is signed, and counts bits.
    private void AddBitOffset(Register bits, in Scratch scratch)
    {
        int size = bits.GetSize();
        Code extend = size switch
        {
            sizeof(short) => Code.Movsx_r64_rm16,
            sizeof(int) => Code.Movsxd_r64_rm32,
            _ => Code.Mov_r64_rm64,
        };
        Out.Emit(X86Instruction.Create(extend, scratch.Helper, bits));
        using (output.Registers.SpillBriefly(default, flags: true))
        {
            Out.Emit(X86Instruction.Create(Code.Sar_rm64_imm8, scratch.Helper, int.Log2(8 * size)));
        }

        var sum = new X86Operand(scratch.Value, scratch.Helper, size);
        Out.Emit(X86Instruction.Create(Code.Lea_r64_m, scratch.Value, sum));
    }

    //   mov  reg, 1
    //   jcc  done      ; the instruction's own condition
    //   mov  reg, 0
    // done:
    private void ComputeCondition(Register into, ArgumentKind kind, InsertionPoint at)
    {
        ref DecodedInstruction decoded = ref trace[at.Index];
        ref X86Instruction instruction = ref decoded.Instruction;
        ConditionCode condition = kind == ArgumentKind.BranchTaken
            ? instruction.ConditionCode
            : instruction.MoveCondition();
        if (kind == ArgumentKind.BranchTaken && decoded.Rule == Rule.OneWayJump)
        {
            using RegisterAllocator.Scope spilled = output.Registers.SpillBriefly(RegisterSet.Of(Register.RCX));
            Out.Set(into, 1);
            ulong taken = output.SkipShort(trace.BytesOf(instruction));
            Out.Set(into, 0);
            output.BindShort(taken);
        }
        else if (instruction.IsRepeated() && at.Point != CallPoint.Iteration)
        {
            Out.Set(into, 0);
            ulong empty = output.SkipShort(Snippets.JumpIfNoCount(instruction).Bytes);
            Out.Set(into, 1);
            output.BindShort(empty);
        }
        else
        {
            Out.Set(into, 1);
            if (condition != ConditionCode.None)
            {
                var met = new ForwardJumps(Out, Branches.Conditional(condition));
                Out.Set(into, 0);
                met.Bind(Out);
            }
        }
    }

    private void LoadExtended(Register into, X86Operand source, int size, bool isSigned)
    {
        (Code code, Register target) = (size, isSigned) switch
        {
            (sizeof(byte), _) => (isSigned ? Code.Movsx_r64_rm8 : Code.Movzx_r64_rm8, into),
            (sizeof(short), _) => (isSigned ? Code.Movsx_r64_rm16 : Code.Movzx_r64_rm16, into),
            (sizeof(int), true) => (Code.Movsxd_r64_rm32, into),
            (sizeof(int), false) => (Code.Mov_r32_rm32, into.GetFullRegister32()),
            _ => (Code.Mov_r64_rm64, into),
        };
        Out.Emit(X86Instruction.Create(code, target, source));
    }
}
