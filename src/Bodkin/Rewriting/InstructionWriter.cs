using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Machine;

namespace Bodkin.Rewriting;

/// <summary>Writes one guest instruction by its <see cref="Rule"/>.</summary>
internal sealed class InstructionWriter(DecodedCode trace, TraceOutput output)
{
    private static readonly Snippet s_invalid = new(a => a.ud2());
    private static readonly Snippet s_forbidden = new(a => a.hlt());

    public BranchRules Branches { get; } = new(output, new OperandRules(output));

    public OperandRules Operands => Branches.Operands;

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
                Operands.Write(decoded, bytes);
                break;
            case Rule.SegmentBase:
                Operands.SegmentBase(instruction);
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
            case var _ when !Branches.TryLink(decoded):
                Branches.Follow(Branches.Take(decoded, bytes));
                break;
        }
    }
}
