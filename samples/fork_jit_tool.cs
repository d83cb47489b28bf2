// Says when the program forks. The child has a report of its own.
using Bodkin;

var tool = new Tool(args);
tool.OnBeforeFork(() => tool.Output.WriteLine("TOOL: Before fork."));
tool.OnForkedParent(_ => tool.Output.WriteLine("TOOL: After fork in parent."));
tool.OnForkedChild(() => tool.Output.WriteLine("TOOL: After fork in child."));
tool.Run();
