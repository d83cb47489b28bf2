using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Running;

/// <summary>An instruction whose rule needs values. All threads share it.</summary>
internal sealed class Site(X86Instruction instruction, (Address? Address, Cells Cells)[] footprint)
{
    // Two has the full order modulo this prime, so the masks of all lengths of a string's tail have different places.
    private const int Places = 67;

    private Known?[]? _byMask;

    /// <summary>If all this is clean, it has nothing to do. Empty where that is not known.</summary>
    public (Address? Address, Cells Cells)[] Footprint => footprint;

    /// <summary>Those that depend only on a mask, as in the C library's AVX-512 routines, are derived once.</summary>
    public Flows FlowsFor(RunningThread thread)
    {
        ulong mask = instruction.HasOpMask ? thread.Of(Cells.Of(instruction.OpMask)) : 0;
        if (_byMask?[mask % Places] is { } known && known.Mask == mask)
        {
            return known.Flows;
        }

        Flows flows = thread.Deriver.Derive(instruction, thread);
        if (!flows.NeedsData)
        {
            (_byMask ??= new Known[Places])[mask % Places] = new Known(mask, flows);
        }

        return flows;
    }

    private sealed record Known(ulong Mask, Flows Flows);
}
