using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Running;

/// <summary>An instruction whose rule needs values. All threads share it.</summary>
internal sealed class Site(X86Instruction instruction, (Address? Address, Cells Cells)[] footprint)
{
    // The masks 2^n - 1, which string routines use for the last bytes, all have different remainders modulo this prime.
    private const int CacheSize = 67;

    private Known?[]? _byMask;

    /// <summary>
    /// The registers and memory that it touches. If all are clean, its rule need not run. Empty if they are not known.
    /// </summary>
    public (Address? Address, Cells Cells)[] Footprint => footprint;

    /// <summary>
    /// Derives the flows. Those that depend only on a mask, as in the C library's AVX-512 routines, are cached by that
    /// mask.
    /// </summary>
    public Flows FlowsFor(RunningThread thread)
    {
        ulong mask = instruction.HasOpMask ? thread.Of(Cells.Of(instruction.OpMask)) : 0;
        if (_byMask?[mask % CacheSize] is { } known && known.Mask == mask)
        {
            return known.Flows;
        }

        Flows flows = thread.Deriver.Derive(instruction, thread);
        if (!flows.NeedsData)
        {
            (_byMask ??= new Known[CacheSize])[mask % CacheSize] = new Known(mask, flows);
        }

        return flows;
    }

    private sealed record Known(ulong Mask, Flows Flows);
}
