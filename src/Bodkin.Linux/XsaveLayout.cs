using System.Runtime.Intrinsics.X86;

namespace Bodkin.Linux;

/// <summary>Where <c>xsave</c>, and so a signal's frame, keeps each component of the processor's state.</summary>
/// <param name="enabled">A bit for each component that the kernel has turned on.</param>
/// <param name="describe">Gives an extended component's size, standard offset, and whether it is aligned.</param>
internal sealed class XsaveLayout(ulong enabled, Func<int, (int Size, int Offset, bool IsAligned)> describe)
{
    /// <summary>The numbers of some components. The first two are those of <c>fxsave</c>.</summary>
    public const int X87 = 0, Sse = 1, YmmHigh = 2, Masks = 5, ZmmHigh = 6, UpperZmm = 7;

    public const ulong LegacyComponents = (1 << X87) | (1 << Sse);

    /// <summary>The control and status words come before the x87 registers.</summary>
    public const int X87Offset = 32;

    public const int HeaderOffset = 512;

    /// <summary>The size of the legacy components and the header, which every area has.</summary>
    public const int LeastSize = 576;

    /// <summary>In the header's second word: the components that its other bits name follow without gaps.</summary>
    public const ulong Compacted = 1UL << 63;

    // Each x87 and xmm register has this much room.
    private const int SlotSize = 16;
    private const int XmmOffset = 160;
    private const int Alignment = 64;
    private const int XsaveLeaf = 0xd;

    public static XsaveLayout Host => field ??= AskProcessor();

    public ulong Enabled => enabled;

    /// <summary>Lists the components that are both wanted and enabled.</summary>
    /// <param name="wanted">A bit for each component.</param>
    /// <param name="format">The header's second word.</param>
    public IEnumerable<(int Component, int Offset, int Size)> Components(ulong wanted, ulong format)
    {
        bool isCompacted = (format & Compacted) != 0;
        int next = LeastSize;
        for (int component = 0; enabled >> component != 0; component++)
        {
            (int size, int offset, bool isAligned) = component switch
            {
                X87 => (8 * SlotSize, X87Offset, false),
                Sse => (16 * SlotSize, XmmOffset, false),
                _ => (enabled >> component & 1) == 0 ? default : describe(component),
            };
            if (component > Sse && isCompacted && (format >> component & 1) != 0)
            {
                offset = isAligned ? (next + Alignment - 1) & -Alignment : next;
                next = offset + size;
            }

            if (((wanted & enabled) >> component & 1) != 0)
            {
                yield return (component, offset, size);
            }
        }
    }

    /// <summary>How much of an area an instruction touches.</summary>
    public int SizeOf(ulong wanted, bool isCompacted) => Components(wanted, isCompacted ? wanted | Compacted : 0)
        .Aggregate(LeastSize, (size, component) => Math.Max(size, component.Offset + component.Size));

    // Linux enables every user component that the processor has. CPUID is asked once, as it is slow in a VM.
    private static XsaveLayout AskProcessor()
    {
        const int HasXsave = 1 << 27, IsAligned = 1 << 1;
        ulong enabled = (X86Base.CpuId(1, 0).Ecx & HasXsave) == 0
            ? LegacyComponents
            : (uint)X86Base.CpuId(XsaveLeaf, 0).Eax;
        var components = new (int, int, bool)[32];
        for (int component = YmmHigh; enabled >> component != 0; component++)
        {
            (int size, int offset, int flags, _) =
                (enabled >> component & 1) == 0 ? default : X86Base.CpuId(XsaveLeaf, component);
            components[component] = (size, offset, (flags & IsAligned) != 0);
        }

        return new XsaveLayout(enabled, component => components[component]);
    }
}
