// Lists each thread's start, calls of malloc and end.
using Bodkin;

var tool = new Tool(args);
tool.OnThreadStart(thread => Print($"thread begin {thread.Index}"));
tool.OnThreadEnd(thread => Print($"thread end {thread.Index} code {thread.ExitStatus ?? 0}"));
tool.OnImageLoad(image => image.FindRoutine("malloc")?.Entry.Call(Entered, Arg.ThreadIndex, Arg.FunctionArgument(0)));
tool.Run();

void Entered(int thread, ulong size) => Print($"thread {thread} entered malloc({size})");

void Print(string line)
{
    lock (tool)
    {
        tool.Output.WriteLine(line);
    }
}
