// Counts instructions, with one call wherever in each block it is cheapest.
using Bodkin;

var tool = new Tool(args) { DefaultReport = "inscount.out" };
var count = tool.PerThread<long>();
tool.OnBlock(block => block.Anywhere.Call(Add, count, block.InstructionCount));
tool.OnExit(_ => tool.Output.WriteLine($"Count {count.Values.Sum()}"));
tool.Run();

static void Add(ref long total, int n) => total += n;
