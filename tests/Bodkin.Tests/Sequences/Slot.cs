using CsCheck;
using Iced.Intel;

namespace Bodkin.Tests.Sequences;

/// <summary>The addresses that one sequence works with.</summary>
internal sealed record Slot(Layout Layout, int Index, ulong FsBase, ulong GsBase)
{
    /// <summary>Operands start this far into a window, which leaves room for pushes and backward strings.</summary>
    private const int Margin = 192;

    private const int OperandArea = 128;

    public ulong Entry => Layout.Entry(Index);

    /// <summary>A base is either small or close to a window, so that every form of address can reach some.</summary>
    public static Slot Choose(Layout layout, int index, PCG random)
    {
        return new Slot(layout, index, ChooseBase(), ChooseBase());

        ulong ChooseBase() =>
            random.Next(Layout.WindowSize) + (random.OneIn(2) ? 1 : layout.Address(random.Pick(Layout.Windows), index));
    }

    public ulong SegmentBase(Register segment) => segment switch
    {
        Register.FS => FsBase,
        Register.GS => GsBase,
        _ => 0,
    };

    public ulong ChooseAddress(PCG random, int alignment) =>
        Layout.Address(random.Pick(Layout.Windows), Index) + Margin + (ulong)(random.Below(OperandArea) & -alignment);

    public Window? WindowOf(ulong address) =>
        Layout.Windows.Cast<Window?>()
            .FirstOrDefault(window => address - Layout.Address(window!.Value, Index) < Layout.WindowSize);
}
