// Lists the address of one instruction in every 100,000 to 150,000. Only the countdown runs at each instruction.
using Bodkin;

var tool = new Tool(args);
var remaining = tool.PerThread<int>();
tool.OnThreadStart(thread => remaining[thread] = NextInterval());
tool.OnInstruction(instruction => instruction.Before.If(IsDue, remaining).Call(Sample, Arg.InstructionPointer));
tool.OnExit(_ => tool.Output.WriteLine("#eof"));
tool.Run();

static bool IsDue(ref int remaining) => --remaining == 0;

static int NextInterval() => Random.Shared.Next(100_000, 150_000);

void Sample(ulong address)
{
    remaining.Current = NextInterval();
    lock (tool)
    {
        tool.Output.WriteLine($"0x{address:x}");
    }
}
