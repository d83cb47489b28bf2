using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Machine;

namespace Bodkin.Rewriting;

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
                output.MapAs(decoded.IsUnsteppable ? CodeKind.Copied | CodeKind.Unsteppable : CodeKind.Copied);
                output.Code.Copy(bytes);
                break;
            case Rule.Operand:
                operands.Write(decoded, bytes);
                break;
            case Rule.SegmentBase:
                operands.SegmentBase(instruction);
                break;
            case Rule.SystemCall:
                output.MapAs(CodeKind.Rewritten);
                output.Code.Exit(ExitReason.SystemCall, instruction.NextIP);
                break;
            case Rule.Emulate:
                output.MapAs(CodeKind.Rewritten);
                output.Code.Exit(ExitReason.Emulation, instruction.IP);
                break;
            case Rule.Invalid:
                // An instruction that is too long raises a protection fault, as hlt does.
                output.MapAs(CodeKind.Rewritten);
                output.Code.Emit(instruction.Length == GuestMemory.MaxInstructionLength ? s_forbidden : s_invalid);
                break;
            case var _ when !branches.TryLink(decoded):
                branches.Follow(branches.Take(decoded, bytes));
                break;
        }
    }
}
