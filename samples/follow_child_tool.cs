// Follows every exec. Each program that is followed has a report of its own.
using Bodkin;

var tool = new Tool(args);
int process = Environment.ProcessId;
tool.OnForkedChild(() => process = tool.CurrentThread.Id);
tool.OnExec(exec =>
{
    tool.Output.WriteLine($"before child:{process}");
    exec.Follow = true;
});
tool.Run();
