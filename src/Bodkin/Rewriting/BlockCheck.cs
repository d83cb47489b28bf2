using System.Buffers.Binary;
using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>
/// Starts a block of writable code by comparing the guest's bytes with those that were translated.
/// <code>
/// (spill r11; keep the flags in rax)
/// mov r11, (the block's address)
/// cmp dword [r11 + n], (the bytes at n)     ; for every four bytes
/// jne failed
/// dec dword gs:[check budget]
/// jz  failed
/// (restore the flags, rax and r11)
/// </code>
/// </summary>
internal static class BlockCheck
{
    private static readonly Snippet s_spendBudget = new(a => a.dec(Slot.CheckBudget.Dword));

    public static void Write(TraceOutput output, ulong address, ReadOnlySpan<byte> bytes)
    {
        Emitter code = output.Code;
        output.MapAs(CodeKind.Check);
        output.Registers.SpillForRule(Register.R11);
        code.Emit(Snippets.FlagsToRax);
        code.Emit(Snippets.SetR11, address);

        for (int offset = 0, width; offset < bytes.Length; offset += width)
        {
            // Each read is aligned, since the guest may have turned alignment checks on.
            int alignment = 1 << int.TrailingZeroCount(((int)address + offset) | sizeof(int));
            width = Math.Min(alignment, 1 << int.Log2(bytes.Length - offset));
            var guest = new X86Operand(Register.R11, offset);
            code.Emit(width switch
            {
                sizeof(byte) => X86Instruction.Create(Code.Cmp_rm8_imm8, guest, (uint)bytes[offset]),
                sizeof(short) => X86Instruction.Create(
                    Code.Cmp_rm16_imm16, guest, BinaryPrimitives.ReadInt16LittleEndian(bytes[offset..])),
                _ => X86Instruction.Create(
                    Code.Cmp_rm32_imm32, guest, BinaryPrimitives.ReadInt32LittleEndian(bytes[offset..])),
            });
            code.EmitRelative(Branches.Conditional(ConditionCode.ne), output.Memory.CheckFailed);
        }

        code.Emit(s_spendBudget);
        code.EmitRelative(Branches.Conditional(ConditionCode.e), output.Memory.CheckFailed);
        code.Emit(Snippets.FlagsFromRax);
        code.Reload(Register.R11);
    }
}
