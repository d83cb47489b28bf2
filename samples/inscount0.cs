// Counts instructions, with a call before each.
using Bodkin;

var tool = new Tool(args) { DefaultReport = "inscount.out" };
var count = tool.PerThread<long>();
tool.OnInstruction(instruction => instruction.Before.Call(Increment, count));
tool.OnExit(_ => tool.Output.WriteLine($"Count {count.Values.Sum()}"));
tool.Run();

static void Increment(ref long total) => total++;
