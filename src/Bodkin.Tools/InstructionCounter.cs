namespace Bodkin.Tools;

/// <summary><c>inscount</c>: writes <c>Count N</c>.</summary>
internal static class InstructionCounter
{
    public static void SetUp(Tool tool)
    {
        PerThread<long> count = tool.PerThread<long>();
        tool.OnBlock(block => block.Anywhere.Call(Add, count, block.InstructionCount));
        if (tool.Flag("--rep-iterations", "Count each iteration of a REP instruction, as Pin does"))
        {
            CountIterations(tool, count);
        }

        tool.OnExit(_ => tool.Output.WriteLine(tool.Summary = $"Count {count.Values.Sum()}"));
    }

    private static void CountIterations(Tool tool, PerThread<long> count)
    {
        PerThread<ulong> atStart = tool.PerThread<ulong>();
        tool.OnInstruction(instruction =>
        {
            if (instruction.IsRepeated)
            {
                instruction.Before.Call(Remember, atStart, instruction.RepeatCount);
                instruction.After.Call(AddIterations, count, atStart, instruction.RepeatCount);
            }
        });
    }

    private static void Add(ref long total, int instructions) => total += instructions;

    private static void Remember(ref ulong atStart, ulong left) => atStart = left;

    // The block has counted the instruction once, which is also right for one that does nothing.
    private static void AddIterations(ref long total, ref ulong atStart, ulong left) =>
        total += (long)(atStart - left) - (atStart != left ? 1 : 0);
}
