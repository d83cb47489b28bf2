using Bodkin.Cache;
using Bodkin.Machine;

namespace Bodkin.Translation;

/// <summary>Writes one guest instruction by its <see cref="Rule"/>.</summary>
internal sealed class InstructionWriter(
    DecodedCode trace, TraceOutput output, OperandRules operands, BranchRules branches)
{
    private static readonly Snippet s_invalid = new(a => a.ud2());
    private static readonly Snippet s_forbidden = new(a => a.hlt());

    public void Write(in DecodedInstruction decoded)
    {
        ref readonly X86Instruction instruction = ref decoded.Instruction;
        ReadOnlySpan<byte> bytes = trace.BytesOf(instruction);
        switch (decoded.Rule)
        {
            case Rule.Copy or Rule.Trap:
                output.Mark(decoded.IsUnsteppable ? StretchKind.Copied | StretchKind.Unsteppable : StretchKind.Copied);
                output.Code.Copy(bytes);
                break;
            case Rule.Operand:
                operands.Write(decoded, bytes);
                break;
            case Rule.SegmentBase:
                operands.SegmentBase(instruction);
                break;
            case Rule.SystemCall:
                output.Mark(StretchKind.Rewritten);
                output.Code.Exit(ExitReason.SystemCall, instruction.NextIP);
                break;
            case Rule.Emulate:
                output.Mark(StretchKind.Rewritten);
                output.Code.Exit(ExitReason.Emulation, instruction.IP);
                break;
            case Rule.Invalid:
                // An instruction that is too long raises a protection fault, as hlt does.
                output.Mark(StretchKind.Rewritten);
                output.Code.Emit(instruction.Length == GuestMemory.MaxInstructionLength ? s_forbidden : s_invalid);
                break;
            case var _ when !branches.TryLink(decoded):
                branches.Follow(branches.Take(decoded, bytes));
                break;
        }
    }
}
