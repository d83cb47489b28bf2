using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary><c>pinatrace</c>: writes a line for each read and each write of memory.</summary>
internal static class AccessTracer
{
    public static void SetUp(Tool tool) => tool.RecordAccesses(tool.LineBuffer<MemoryRecord>((lines, accesses) =>
    {
        foreach (MemoryRecord access in accesses)
        {
            lines.Hex(access.InstructionPointer)
                .Text(access.IsWrite ? ": W "u8 : ": R "u8)
                .Hex(access.Address)
                .EndLine();
        }
    }));
}
