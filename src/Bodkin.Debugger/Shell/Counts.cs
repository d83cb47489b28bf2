namespace Bodkin.Debugger.Shell;

/// <summary>Counts each thread's instructions, and those that use memory, for the breakpoints on counts.</summary>
/// <param name="tool">The tool.</param>
/// <param name="options">The shell's.</param>
/// <param name="met">Gets a point, the thread's context, and the address of the instruction.</param>
internal sealed class Counts(Tool tool, ShellOptions options, Action<Point, Context, ulong> met)
{
    // Counting comes after any stop at the instruction. The calls before a stop run again when the thread goes on, and
    // would count twice.
    private const int Last = int.MaxValue;

    private readonly PerThread<nuint> _instructions = tool.PerThread<nuint>();
    private readonly PerThread<nuint> _memory = tool.PerThread<nuint>();
    private Point[] _points = [];

    public void Watch(Point[] points) => _points = points;

    /// <summary>Returns whether a count may be reached at the instruction.</summary>
    public bool Instrument(Instruction instruction)
    {
        bool usesMemory = instruction.MemoryOperands.Count > 0 || (options.CountsPrefetches && instruction.IsPrefetch);
        return Count(instruction, Trigger.InstructionCount, _instructions, countsEmptyRepeat: true)
            | (usesMemory && Count(instruction, Trigger.MemoryCount, _memory, options.CountsEmptyRepeats));
    }

    private static void Increment(ref nuint count) => count++;

    private static bool IsFalse(bool condition) => !condition;

    private static bool HasReached(ref nuint count, ulong wanted) => count == wanted;

    private bool Count(Instruction instruction, Trigger trigger, PerThread<nuint> count, bool countsEmptyRepeat)
    {
        CallSite each = instruction.IsRepeated ? instruction.Predicated : instruction.Before;
        bool mayBeEmpty = instruction.IsRepeated && countsEmptyRepeat;
        each.WithOrder(Last).Call(Increment, count);
        if (mayBeEmpty)
        {
            instruction.Before.WithOrder(Last).If(IsFalse, instruction.IsExecuting).Call(Increment, count);
        }

        Point[] points = Array.FindAll(_points, point => point.Trigger == trigger);
        foreach (Point point in points)
        {
            foreach (CallSite site in (ReadOnlySpan<CallSite>)(mayBeEmpty ? [instruction.Before, each] : [each]))
            {
                site.WithOrder(options.OrderBefore)
                    .If(HasReached, count, point.Value!.Value.Bits).Call(OnReached, Arg.Context, point.Id);
            }
        }

        return points.Length > 0;
    }

    private void OnReached(Context context, int id)
    {
        if (Array.Find(_points, point => point.Id == id) is { HasTriggered: false } point
            && point.Thread == context.Thread.Index)
        {
            point.HasTriggered = true;
            met(point, context, context.InstructionPointer);
        }
    }
}
