using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>Turns instructions into flows. One thread uses it at a time.</summary>
internal sealed class FlowDeriver(bool followsAddresses, SaveArea? saveArea = null)
{
    private readonly Operands _operands = new(followsAddresses, saveArea);

    /// <param name="instruction">With a REP prefix, the flows are those of one element.</param>
    /// <param name="values">Without these, flows that say <see cref="Flows.NeedsValues"/> mean nothing.</param>
    /// <param name="choice">The value of the <see cref="Selector"/>, if there is one.</param>
    public Flows Derive(in X86Instruction instruction, IValues? values = null, int choice = 0)
    {
        Rule rule = RuleTable.Instance.For(instruction);
        _operands.Begin(instruction, rule.Size, values, choice);
        bool isMasked = instruction.HasOpMask && rule.Size != 0 && !instruction.IsVsib
            && !instruction.Op0Register.IsK();
        _operands.Masked = isMasked ? _operands[0] : Cells.None;
        rule.Apply(_operands);
        ApplyMask(_operands, isMove: rule.Apply == VectorMoveRules.Move);
        if (followsAddresses)
        {
            _operands.FollowAddresses();
        }

        return _operands.Flows;
    }

    // The mask of a load or a store says which memory is meant, so it counts as part of the address.
    private static void ApplyMask(Operands x, bool isMove)
    {
        for (int i = 0; i * x.Size < x.Masked.Length && x.Instruction.HasOpMask; i++)
        {
            Cells element = x.Masked.Element(i, x.Size);
            if (!x.IsEnabled(i))
            {
                x.Undo(element, clears: x.Instruction.ZeroingMasking);
                if (element.IsMemory)
                {
                    continue;
                }

                x.Move(element, x.Instruction.ZeroingMasking ? Cells.None : element);
            }

            if (!(isMove && x.HasMemory) || (x.FollowsAddresses && !element.IsMemory))
            {
                x.Mix(element, x.MaskOf(i));
            }
        }
    }
}
