// Embeds the debugger shell, and stops at its breakpoints with routines of its own, which add the place in the source.
using Bodkin;
using Bodkin.Debugger;

var tool = new Tool(args) { HasReport = false };
var server = DebugServer.Of(tool);
var shell = new DebugShell(tool);
var instrumentor = new SourceStops(tool, server, shell.SkipOne);
shell.Enable(new ShellOptions { CustomInstrumentor = instrumentor });

var category = shell.AddHelpCategory("stops", "Commands about the stops so far.", out _);
shell.AddHelpMessage(category, "count stops", "Show how often the shell's breakpoints have stopped the program.");
server.AddInterpreter(command => command.Text == "count stops" ? $"{instrumentor.Count}\n" : null);
tool.Run();

internal sealed class SourceStops(Tool tool, DebugServer server, PerThread<ulong> skipOne) : ICustomInstrumentor
{
    private int _count;

    public int Count => _count;

    public void InsertBreakpointBefore(Instruction instruction, Block block, CallSite site, string message) =>
        site.Call((Context context, ref ulong skipped) =>
        {
            // The thread comes back to this call when it goes on.
            if (skipped != context.InstructionPointer)
            {
                skipped = context.InstructionPointer;
                Stop(context, $"{message}\nAbout to run", context.InstructionPointer);
            }
        }, Arg.Context, skipOne);

    public void InsertBreakpointAfter(Instruction instruction, Block block, CallSite site, string message) =>
        site.Call(
            (Context context, ulong address) => Stop(context, $"{message}\nHas just run", address),
            Arg.Context,
            Arg.InstructionPointer);

    private void Stop(Context context, string message, ulong address)
    {
        Interlocked.Increment(ref _count);
        server.Break(context, $"{message} {tool.FindRoutine(address)?.Name} at {tool.FindSourceLine(address)}");
    }
}
