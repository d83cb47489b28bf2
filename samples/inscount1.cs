// Counts instructions, with one call for each block.
using Bodkin;

var tool = new Tool(args) { DefaultReport = "inscount.out" };
var count = tool.PerThread<long>();
tool.OnBlock(block => block.Before.Call(Add, count, block.InstructionCount));
tool.OnExit(_ => tool.Output.WriteLine($"Count {count.Values.Sum()}"));
tool.Run();

static void Add(ref long total, int n) => total += n;
