// A user's own instruction counter, to compare with the stock one.
using Bodkin;

var tool = new Tool(args);
var count = tool.PerThread<long>();
tool.OnBlock(block => block.Anywhere.Call(Add, count, block.InstructionCount));
tool.OnExit(_ => tool.Output.WriteLine($"Count {count.Values.Sum()}"));
tool.Run();

static void Add(ref long total, int instructions) => total += instructions;
