using Iced.Intel;
using X86Instruction = Iced.Intel.Instruction;

namespace Bodkin.TestTools;

/// <summary>Generated code that spoils all that it may, and now and then makes each kind of call.</summary>
internal static class Generated
{
    private const int MaxLength = 16;

    private enum Piece
    {
        Count,
        Spoil,
    }

    public static void Instrument(Tool tool, PerThread<State> state)
    {
        SharedRoutine routine = tool.SharedRoutine(state, IsDue, FollowUp);
        CodeGenerator generator = tool.CodeGenerator((code, piece) =>
        {
            if ((Piece)piece == Piece.Count)
            {
                code.TakeFlags();
                code.Emit(X86Instruction.Create(Code.Inc_rm64, state.Operand(0)));
                code.Emit(X86Instruction.Create(Code.Test_rm8_imm8, state.Operand(0), 3));
                code.CallIf(ConditionCode.e, routine, 1);
            }

            code.Emit(X86Instruction.Create(Code.Mov_r64_imm64, InlineCode.First, -1L));
            code.Emit(X86Instruction.Create(Code.Not_rm64, InlineCode.Second));
            code.Emit(X86Instruction.Create(Code.Not_rm64, InlineCode.Third));
            code.Emit(X86Instruction.Create(Code.Movq_xmm_rm64, InlineCode.FirstVector, InlineCode.Second));
            code.Emit(X86Instruction.Create(Code.Movq_xmm_rm64, InlineCode.SecondVector, InlineCode.First));
        });
        tool.OnInstruction(instruction =>
        {
            instruction.Before.Emit(generator, (int)Piece.Count, MaxLength);
            if (instruction.Address % 3 == 0 && instruction.HasFallThrough)
            {
                instruction.After.Emit(generator, (int)Piece.Spoil, MaxLength);
            }
        });
    }

    private static bool IsDue(ref State state, nint step) => (state.Previous += (ulong)step) % 8 == 0;

    private static void FollowUp(ref State state, nint step)
    {
        Routines.AllocateAndClobber(ref state, (ulong)step);
        state.Count--;
    }
}
