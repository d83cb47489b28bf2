namespace Bodkin.Tools;

/// <summary><c>itrace</c>: writes the address of each instruction that runs.</summary>
internal static class InstructionTracer
{
    public static void SetUp(Tool tool)
    {
        TraceBuffer<Step> buffer = tool.LineBuffer<Step>((lines, steps) =>
        {
            foreach (Step step in steps)
            {
                lines.Hex(step.Address).EndLine();
            }
        });
        tool.OnInstruction(instruction => instruction.Before.Fill(buffer, instruction.Address));
    }

    private readonly record struct Step(ulong Address);
}
