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

        tool.OnExit(_ => tool.Summary = $"Count {count.Values.Sum()}");
        tool.Summarize(text => text.WriteLine(tool.Summary), json => json.Add("instructions", count.Values.Sum()));
    }

    private static void CountIterations(Tool tool, PerThread<long> count)
    {
        tool.OnInstruction(instruction =>
        {
            if (instruction.IsRepeated)
            {
                instruction.Before.Call(AddPlanned, count, instruction.RepeatCount);
                instruction.After.Call(RemoveSkipped, count, instruction.RepeatCount);
            }
        });
    }

    private static void Add(ref long total, int instructions) => total += instructions;

    // The block has already counted the instruction once, which is also right if its count is zero.
    private static void AddPlanned(ref long total, ulong planned) => total += (long)planned - (planned != 0 ? 1 : 0);

    private static void RemoveSkipped(ref long total, ulong left) => total -= (long)left;
}
