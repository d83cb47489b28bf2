using Bodkin.Linux;
using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>Instructions that save or restore many registers at once.</summary>
internal static class SaveRules
{
    private const int X87Depth = 8;

    public static void AddTo(RuleTable table)
    {
        table.Add(x => Save(x, XsaveLayout.LegacyComponents, format: 0), "fxsave fxsave64");
        table.Add(x => Restore(x, XsaveLayout.LegacyComponents, XsaveLayout.LegacyComponents, 0), "fxrstor fxrstor64");
        table.Add(x => SaveExtended(x, isCompacted: false), "xsave xsave64 xsaveopt xsaveopt64");
        table.Add(x => SaveExtended(x, isCompacted: true), "xsavec xsavec64");
        table.Add(RestoreExtended, "xrstor xrstor64");
        table.Add(SaveX87, "fnsave fsave");
        table.Add(RestoreX87, "frstor");
    }

    private static Cells Area(Operands x, int offset, int size) =>
        x.Memory(Address.Of(x.Instruction).Plus(offset), size);

    private static ulong Wanted(Operands x) =>
        (x.Value(Cells.Of(Register.EAX)) | x.Value(Cells.Of(Register.EDX)) << 32) & x.SaveArea.Enabled;

    private static void SaveExtended(Operands x, bool isCompacted)
    {
        Save(x, Wanted(x), isCompacted ? Wanted(x) | XsaveLayout.Compacted : 0);
        x.Clear(Area(x, XsaveLayout.HeaderOffset, (isCompacted ? 2 : 1) * sizeof(ulong)));
    }

    private static void RestoreExtended(Operands x)
    {
        Cells header = Area(x, XsaveLayout.HeaderOffset, 2 * sizeof(ulong));
        Restore(x, Wanted(x), x.Value(header.Low(sizeof(ulong))), x.Value(header.From(sizeof(ulong))));
    }

    private static void Save(Operands x, ulong wanted, ulong format)
    {
        x.Flows.NeedsValues = true;
        x.Clear(Area(x, 0, XsaveLayout.X87Offset));
        foreach ((_, int offset, int size, Cells registers) in x.SaveArea.Parts(wanted, format))
        {
            x.Move(Area(x, offset, size), registers);
        }
    }

    // A component that is wanted and not present goes back to zero.
    private static void Restore(Operands x, ulong wanted, ulong present, ulong format)
    {
        x.Flows.NeedsValues = true;
        foreach ((int component, int offset, _, Cells registers) in x.SaveArea.Parts(wanted, format))
        {
            x.Move(registers, (present >> component & 1) == 0 ? Cells.None : Area(x, offset, registers.Length));
        }
    }

    // The registers end the area, with no gaps.
    private static Cells SavedX87(Operands x, int depth) =>
        x[0].Slice(x[0].Length - ((X87Depth - depth) * Cells.PerX87), Cells.PerX87);

    private static void SaveX87(Operands x)
    {
        x.Flows.NeedsValues = true;
        x.Clear(x[0]);
        for (int depth = 0; depth < X87Depth; depth++)
        {
            x.Move(SavedX87(x, depth), Cells.X87(depth));
        }
    }

    private static void RestoreX87(Operands x)
    {
        x.Flows.NeedsValues = true;
        for (int depth = 0; depth < X87Depth; depth++)
        {
            x.Move(Cells.X87(depth), SavedX87(x, depth));
        }
    }
}
