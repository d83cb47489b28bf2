// The cost of the slowest tier: the routine touches a managed object, so every block makes a full call.
// Each thread has an element of its own, far enough from the others not to share a cache line with them.
using Bodkin;

const int Threads = 1024, Spacing = 16;

var tool = new Tool(args);
var counts = new long[Threads * Spacing];
var add = (int thread, int instructions) => { counts[thread % Threads * Spacing] += instructions; };
tool.OnBlock(block => block.Anywhere.Call(add, Arg.ThreadIndex, block.InstructionCount));
tool.OnExit(_ => tool.Output.WriteLine($"Count {counts.Sum()}"));
tool.Run();
