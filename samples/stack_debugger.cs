// Stops in the debugger when a thread's stack grows past a limit, and asks for a debugger only then.
using Bodkin;
using Bodkin.Debugger;

var tool = new Tool(args) { HasReport = false };
long limit = tool.Option("--stackbreak", "Stop when a thread uses this many bytes of stack; 0 is never.", 0L);
int timeout = tool.Option("--timeout", "Wait this many seconds for a debugger; 0 is for ever.", 0);
string noticeFile = tool.Option("-o", "Say how to connect in this file, not on stderr.", "");
var (isTracing, stopsAtNewPeak) = (limit > 0, false);
var stacks = tool.PerThread<Stack>();
var server = DebugServer.Of(tool);
if (server.Mode == DebugMode.Off)
{
    (server.Mode, server.IsSilent) = (DebugMode.RunAtOnce, true);
}

tool.OnThreadStart(thread => stacks[thread].Base = (long)thread.Context.StackPointer);
tool.OnInstruction(instruction =>
{
    if (isTracing && !instruction.IsSystemCall && instruction.RegistersWritten.Contains(Reg.Rsp)
        && (instruction.HasFallThrough || instruction.IsControlFlow))
    {
        (instruction.HasFallThrough ? instruction.After : instruction.TakenBranch)
            .If(Measure, stacks, Arg.StackPointer, limit > 0 ? limit : long.MaxValue, stopsAtNewPeak)
            .Call(Stop, Arg.Context, stacks);
    }
});
server.AddInterpreter(command =>
{
    Stack stack = stacks[command.Thread];
    return command.Text.ToLowerInvariant().Split(' ', StringSplitOptions.RemoveEmptyEntries) switch
    {
        ["help"] => """
            stacktrace on      Start to follow the use of the stack.
            stacktrace off     Stop following it.
            stats              Show how much the current thread uses, and has used at most.
            stackbreak newmax  Stop whenever a thread uses more than ever before.
            stackbreak BYTES   Stop when a thread comes to use that much.
            stackbreak off     Do not stop.

            """,
        ["stats"] => $"Current stack usage: {stack.Base - (long)command.Context.StackPointer} bytes.\n"
            + (isTracing ? $"Maximum stack usage: {stack.Peak} bytes.\n" : ""),
        ["stacktrace", "on"] => Set(true, limit, stopsAtNewPeak, "Stack tracing enabled."),
        ["stacktrace", "off"] => Set(false, limit, stopsAtNewPeak, "Stack tracing disabled."),
        ["stackbreak", "newmax"] => Set(true, 0, true, "Will stop at each new maximum."),
        ["stackbreak", "off"] => Set(isTracing, 0, false, "Will not stop."),
        ["stackbreak", var word] => long.TryParse(word, out long bytes) && bytes > 0
            ? Set(true, bytes, false, $"Will stop when a thread uses {bytes} bytes of stack.")
            : "Please give a number of bytes.\n",
        _ => null,
    };
});
tool.Run();

// The limit stops a thread as it crosses it, and not again until it has been below.
static bool Measure(ref Stack stack, ulong pointer, long limit, bool stopsAtNewPeak)
{
    (long before, long size) = (stack.Size, stack.Base - (long)pointer);
    bool isNewPeak = size > stack.Peak;
    (stack.Size, stack.Peak) = (size, isNewPeak ? size : stack.Peak);
    return (isNewPeak && stopsAtNewPeak) || (before < limit && size >= limit);
}

void Stop(Context context, ref Stack stack)
{
    if (server.Status == DebugStatus.Unconnected)
    {
        Say("Triggered stack-limit breakpoint.", "Start GDB and enter this command:");
        Say($"  target remote :{server.Port}");
        if (!server.WaitForDebugger(timeout > 0 ? TimeSpan.FromSeconds(timeout) : null))
        {
            Say($"No debugger attached after {timeout} seconds.", "Resuming application without stopping.");
        }
    }

    server.Break(context, $"Thread {context.Thread.Index} uses {stack.Size} bytes of stack.");
}

string Set(bool traces, long bytes, bool stopsAtPeak, string reply)
{
    (isTracing, limit, stopsAtNewPeak) = (traces, bytes, stopsAtPeak);
    tool.Reinstrument();
    return reply + '\n';
}

void Say(params string[] lines)
{
    if (noticeFile == "")
    {
        Array.ForEach(lines, tool.Warn);
    }
    else
    {
        File.AppendAllLines(Path.Combine(tool.StartFolder, noticeFile), lines);
    }
}

internal struct Stack
{
    public long Base;
    public long Size;
    public long Peak;
}
