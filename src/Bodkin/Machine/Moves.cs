using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>Emits plain moves, none of which changes the flags.</summary>
internal static class Moves
{
    public static void Set(this Emitter code, Register register, ulong value) => code.Emit(Set(register, value));

    public static X86Instruction Set(Register register, ulong value) => value <= uint.MaxValue
        ? X86Instruction.Create(Code.Mov_r32_imm32, register.GetFullRegister32(), (uint)value)
        : X86Instruction.Create(Code.Mov_r64_imm64, register, value);

    public static void Load(this Emitter code, Register register, Slot slot) =>
        code.Emit(X86Instruction.Create(Code.Mov_r64_rm64, register, slot.Operand));

    public static void Store(this Emitter code, Slot slot, Register register) =>
        code.Store(slot.Operand, register, sizeof(ulong));

    /// <summary>Stores the low bytes of a register.</summary>
    public static void Store(this Emitter code, X86Operand memory, Register register, int size)
    {
        Code move = size switch
        {
            sizeof(byte) => Code.Mov_rm8_r8,
            sizeof(short) => Code.Mov_rm16_r16,
            sizeof(int) => Code.Mov_rm32_r32,
            _ => Code.Mov_rm64_r64,
        };
        code.Emit(X86Instruction.Create(move, memory, register.Part(size)));
    }

    /// <summary>The register that is the low bytes of another.</summary>
    public static Register Part(this Register register, int size)
    {
        // Iced lists ah, ch, dh and bh between bl and spl.
        const int HighByteRegisters = 4;
        int number = Registers.IndexOf(register);
        return number + size switch
        {
            sizeof(byte) => Register.AL + (number < HighByteRegisters ? 0 : HighByteRegisters),
            sizeof(short) => Register.AX,
            sizeof(int) => Register.EAX,
            _ => Register.RAX,
        };
    }

    public static void Store(this Emitter code, X86Operand memory, int value, int size) => code.Emit(size switch
    {
        sizeof(byte) => X86Instruction.Create(Code.Mov_rm8_imm8, memory, (sbyte)value),
        sizeof(short) => X86Instruction.Create(Code.Mov_rm16_imm16, memory, (short)value),
        sizeof(int) => X86Instruction.Create(Code.Mov_rm32_imm32, memory, value),
        _ => X86Instruction.Create(Code.Mov_rm64_imm32, memory, value),
    });
}
