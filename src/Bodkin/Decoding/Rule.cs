using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Decoding;

/// <summary>How an instruction is translated. Those from <see cref="Trap"/> on end their trace.</summary>
internal enum Rule : byte
{
    /// <summary>Byte for byte. Nearly all instructions go this way.</summary>
    Copy,

    /// <summary>Its operand is relative to <c>rip</c>, <c>fs</c> or <c>gs</c>.</summary>
    Operand,

    /// <summary><c>rdfsbase</c> and its kin.</summary>
    SegmentBase,

    ConditionalJump,

    /// <summary><c>loop</c>, <c>jrcxz</c> or <c>xbegin</c>: conditional, but with no opposite.</summary>
    OneWayJump,

    /// <summary>Copied, and sure or likely to raise a signal.</summary>
    Trap,
    Invalid,
    Jump,
    Call,
    IndirectJump,
    IndirectCall,
    Return,
    SystemCall,

    /// <summary>Rare enough to be left to the engine.</summary>
    Emulate,
}

internal static class Rules
{
    public static bool EndsTrace(this Rule rule) => rule >= Rule.Trap;

    public static bool EndsBlock(this Rule rule) => rule >= Rule.ConditionalJump;

    public static Rule For(in X86Instruction instruction) => instruction.FlowControl switch
    {
        FlowControl.Next => ForStraight(instruction),
        FlowControl.ConditionalBranch => instruction.IsJccShortOrNear ? Rule.ConditionalJump : Rule.OneWayJump,
        _ => instruction.Code switch
        {
            Code.Jmp_rel8_64 or Code.Jmp_rel32_64 => Rule.Jump,
            Code.Call_rel32_64 => Rule.Call,
            Code.Jmp_rm64 => Rule.IndirectJump,
            Code.Call_rm64 => Rule.IndirectCall,
            Code.Retnq or Code.Retnq_imm16 => Rule.Return,
            Code.Syscall => Rule.SystemCall,
            Code.Xbegin_rel16 or Code.Xbegin_rel32 => Rule.OneWayJump,
            Code.Xabort_imm8 or Code.Xend => Rule.Copy,
            Code.INVALID => Rule.Invalid,
            Code.Int_imm8 when instruction.Immediate8 == SystemCallGate.LegacyVector => Rule.Emulate,
            _ when instruction.Mnemonic is Mnemonic.Jmp or Mnemonic.Call or Mnemonic.Ret or Mnemonic.Retf
                or Mnemonic.Iret or Mnemonic.Iretd or Mnemonic.Iretq => Rule.Emulate,
            _ => Rule.Trap,
        },
    };

    /// <summary>
    /// Whether the engine must not run the instruction with the trap flag set, as it does to reach a point where a
    /// thread can stop: the guest would see the flag, or a repeat would trap at every element.
    /// </summary>
    public static bool IsUnsteppable(in X86Instruction instruction) =>
        instruction.Code is Code.Pushfq or Code.Pushfw or Code.Popfq or Code.Popfw || instruction.IsRepeated();

    private static Rule ForStraight(in X86Instruction instruction) => instruction.Code switch
    {
        Code.Rdfsbase_r32 or Code.Rdfsbase_r64 or Code.Rdgsbase_r32 or Code.Rdgsbase_r64
            or Code.Wrfsbase_r32 or Code.Wrfsbase_r64 or Code.Wrgsbase_r32 or Code.Wrgsbase_r64 =>
            Cpu.HasSegmentBaseInstructions ? Rule.SegmentBase : Rule.Trap,
        Code.Mov_Sreg_rm16 or Code.Mov_Sreg_r32m16 or Code.Mov_Sreg_r64m16
            when instruction.Op0Register is Register.FS or Register.GS => Rule.Emulate,
        Code.Popq_FS or Code.Popw_FS or Code.Popq_GS or Code.Popw_GS
            or Code.Lfs_r16_m1616 or Code.Lfs_r32_m1632 or Code.Lfs_r64_m1664
            or Code.Lgs_r16_m1616 or Code.Lgs_r32_m1632 or Code.Lgs_r64_m1664 => Rule.Emulate,
        Code.Hlt => Rule.Trap,
        _ => instruction.IsIPRelativeMemoryOperand || instruction.IsSegmented() ? Rule.Operand : Rule.Copy,
    };
}
