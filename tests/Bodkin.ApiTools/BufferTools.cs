using System.Collections.Concurrent;

namespace Bodkin.ApiTools;

/// <summary>Trace buffers.</summary>
internal static class BufferTools
{
    public static void Batches(Tool tool)
    {
        int capacity = tool.Option("--capacity", "Records in a buffer.", 4);
        var buffer = tool.TraceBuffer<Step>(capacity, full => tool.Say([.. Numbers(full.Records).Cast<object>()]));
        tool.At("store", instruction => instruction.Before.Fill(buffer, Arg.Register(Reg.Rbx)));
        tool.OnExit(_ => tool.Say("exit"));
    }

    public static void Fields(Tool tool)
    {
        var buffer = tool.TraceBuffer<Mixed>(100, full =>
        {
            foreach (Mixed record in full.Records)
            {
                tool.Say(record.Size, record.Address, record.IsFirst, record.Tag, record.Place, record.Thread);
            }
        });
        tool.At("forwards empty", instruction =>
        {
            MemoryOperand operand = instruction.MemoryOperands[0];
            instruction.Predicated.Fill(
                buffer, (byte)operand.Size, operand.Address, instruction.IsFirstIteration,
                (short)-2, Arg.InstructionPointer, Arg.ThreadIndex);
        });
    }

    public static void Positions(Tool tool)
    {
        var all = tool.TraceBuffer<Step>(4, full => tool.Say("all", full.Records.Length));
        var odd = tool.TraceBuffer<Step>(100, full => tool.Say(["odd", .. Numbers(full.Records).Cast<object>()]));
        tool.At("store", instruction =>
        {
            instruction.Before.Fill(all, Arg.Register(Reg.Rbx));
            instruction.After.If(IsOdd, Arg.Register(Reg.Rbx)).Fill(odd, Arg.Register(Reg.Rbx));
        });
        tool.At("finish", instruction => instruction.Before.Call(() =>
        {
            tool.Say("positions", all.Position, odd.Position);
            odd.Flush();
            all.Flush();
            tool.Say("positions", all.Position, odd.Position);
        }));

        static bool IsOdd(ulong value) => (value & 1) != 0;
    }

    public static void Additions(Tool tool)
    {
        var buffer = tool.TraceBuffer<long>(3, full => tool.Say([.. full.Records.ToArray().Cast<object>()]));
        tool.At("again", instruction =>
        {
            instruction.Before.Fill(buffer, 0);
            instruction.Before.Call((ulong count) => buffer.Add((long)count), Arg.Register(Reg.Rcx));
        });
    }

    public static void Steps(Tool tool)
    {
        var buffer = tool.TraceBuffer<Step>(64, full => Write(tool, full.Thread, full.Records));
        tool.In("step", routine => routine.Entry.Fill(buffer, Arg.FunctionArgument(0)));
    }

    public static void DoubleBuffering(Tool tool)
    {
        var queue = new BlockingCollection<KeptBuffer<Step>>(boundedCapacity: 4);
        var buffer = tool.TraceBuffer<Step>(64, full => queue.Add(full.Keep()));
        tool.In("step", routine => routine.Entry.Fill(buffer, Arg.FunctionArgument(0)));
        tool.StartThread(cancellation =>
        {
            while (!cancellation.IsCancellationRequested || queue.Count > 0)
            {
                if (queue.TryTake(out var kept, millisecondsTimeout: 5, CancellationToken.None))
                {
                    Write(tool, kept.Thread, kept.Records);
                    kept.Dispose();
                }
            }
        });
    }

    public static void BufferMistakes(Tool tool)
    {
        var buffer = tool.TraceBuffer<Step>(4, _ => { });
        tool.At("_start", instruction =>
        {
            tool.Try("few", () => Fill(instruction));
            tool.Try("many", () => Fill(instruction, 1UL, 2UL));
            tool.Try("context", () => Fill(instruction, Arg.Context));
            tool.Try("late", () => tool.TraceBuffer<Step>(4, _ => { }));
        });

        void Fill(Instruction instruction, params Argument[] fields) => instruction.Before.Fill(buffer, fields);
    }

    private static long[] Numbers(ReadOnlySpan<Step> steps) => [.. steps.ToArray().Select(step => (long)step.Number)];

    private static void Write(Tool tool, ProgramThread thread, ReadOnlySpan<Step> steps) =>
        Array.ForEach(Numbers(steps), number => tool.Say(thread.Index, number));

    private readonly record struct Step(ulong Number);

    private readonly record struct Mixed(byte Size, ulong Address, bool IsFirst, short Tag, ulong Place, int Thread);
}
