using Bodkin.Linux;
using Iced.Intel;
using static Bodkin.Linux.XsaveLayout;

namespace Bodkin.Taint.Model;

/// <summary>Which registers' tags go where in the area of <c>fxsave</c>, <c>xsave</c> or a signal's frame.</summary>
internal sealed class SaveArea(XsaveLayout layout)
{
    public static SaveArea Host => field ??= new SaveArea(XsaveLayout.Host);

    public ulong Enabled => layout.Enabled;

    /// <summary>The bytes of the widest vector register.</summary>
    public int VectorSize => (Enabled >> ZmmHigh & 1) != 0 ? 64 : (Enabled >> YmmHigh & 1) != 0 ? 32 : 16;

    /// <summary>
    /// Cuts <see cref="XsaveLayout.Components"/> into registers. A component without tags is one part with no cells.
    /// </summary>
    public IEnumerable<(int Component, int Offset, int Size, Cells Registers)> Parts(ulong wanted, ulong format)
    {
        foreach ((int component, int offset, int size) in layout.Components(wanted, format))
        {
            int count = component switch { X87 or Masks => 8, Sse or YmmHigh or ZmmHigh or UpperZmm => 16, _ => 1 };
            for (int i = 0; i < count; i++)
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
}
