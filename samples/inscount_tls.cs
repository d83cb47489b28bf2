// Counts the instructions of each thread.
using Bodkin;

var tool = new Tool(args);
var count = tool.PerThread<long>();
tool.OnBlock(block => block.Anywhere.Call(Add, count, block.InstructionCount));
tool.OnExit(_ =>
{
    foreach (var (thread, total) in count.Values.Index())
    {
        tool.Output.WriteLine($"Count[{thread}] = {total}");
    }

    tool.Output.WriteLine($"Total number of threads = {count.Values.Count}");
});
tool.Run();

static void Add(ref long total, int n) => total += n;
