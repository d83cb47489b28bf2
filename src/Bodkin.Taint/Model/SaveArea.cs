using System.Runtime.Intrinsics.X86;
using Iced.Intel;

namespace Bodkin.Taint.Model;

/// <summary>Where <c>fxsave</c>, <c>xsave</c> and signal frames keep the x87, vector and mask registers.</summary>
/// <param name="enabled">A bit for each component that the kernel has turned on.</param>
/// <param name="describe">Gives an extended component's size, standard offset, and whether it is aligned.</param>
internal sealed class SaveArea(ulong enabled, Func<int, (int Size, int Offset, bool IsAligned)> describe)
{
    public const int HeaderOffset = 512;
    public const ulong LegacyComponents = (1 << X87) | (1 << Sse);

    /// <summary>In the header's second word: the components that its other bits name follow without gaps.</summary>
    public const ulong Compacted = 1UL << 63;

    /// <summary>The control and status words, which have no tags.</summary>
    public const int ControlSize = 32;

    public const int X87Offset = ControlSize;

    /// <summary>Each x87 and xmm register has this much room.</summary>
    public const int SlotSize = 16;

    private const int X87 = 0;
    private const int Sse = 1;
    private const int YmmHigh = 2;
    private const int Masks = 5;
    private const int ZmmHigh = 6;
    private const int UpperZmm = 7;
    private const int XmmOffset = 160;
    private const int ExtendedOffset = 576;
    private const int Alignment = 64;
    private const int XsaveLeaf = 0xd;

    public static SaveArea Host => field ??= AskProcessor();

    public ulong Enabled => enabled;

    /// <summary>The bytes of the widest vector register.</summary>
    public int VectorSize => (enabled >> ZmmHigh & 1) != 0 ? 64 : (enabled >> YmmHigh & 1) != 0 ? 32 : 16;

    /// <summary>
    /// The parts of the components that are asked for. Those of components without tags have no cells.
    /// </summary>
    /// <param name="wanted">A bit for each component.</param>
    /// <param name="layout">The header's second word.</param>
    public IEnumerable<(int Component, int Offset, int Size, Cells Registers)> Parts(ulong wanted, ulong layout)
    {
        bool isCompacted = (layout & Compacted) != 0;
        int next = ExtendedOffset;
        for (int component = 0; enabled >> component != 0; component++)
        {
            (int size, int offset, bool isAligned) = component switch
            {
                X87 => (8 * SlotSize, X87Offset, false),
                Sse => (16 * SlotSize, XmmOffset, false),
                _ => (enabled >> component & 1) == 0 ? default : describe(component),
            };
            if (component > Sse && isCompacted && (layout >> component & 1) != 0)
            {
                offset = isAligned ? (next + Alignment - 1) & -Alignment : next;
                next = offset + size;
            }

            int count = component switch { X87 or Masks => 8, Sse or YmmHigh or ZmmHigh or UpperZmm => 16, _ => 1 };
            for (int i = 0; i < count && ((wanted & enabled) >> component & 1) != 0; i++)
            {
                yield return (component, offset + (i * size / count), size / count, RegisterOf(component, i));
            }
        }
    }

    private static Cells RegisterOf(int component, int index) => component switch
    {
        X87 => Cells.X87(index),
        Sse => Cells.Of(Register.XMM0 + index),
        YmmHigh => Cells.Of(Register.YMM0 + index).From(Register.XMM0.GetSize()),
        Masks => Cells.Of(Register.K0 + index),
        ZmmHigh => Cells.Vector(index).From(Register.YMM0.GetSize()),
        UpperZmm => Cells.Of(Register.ZMM16 + index),
        _ => Cells.None,
    };

    // Linux turns on all the components of user programs that the processor has. CPUID is slow in a virtual machine.
    private static SaveArea AskProcessor()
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

        return new SaveArea(enabled, component => components[component]);
    }
}
