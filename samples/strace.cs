// Lists system calls, with their arguments and results.
using Bodkin;

var tool = new Tool(args);
tool.OnSystemCall(call =>
{
    var arguments = Enumerable.Range(0, 6).Select(index => $"0x{call[index]:x}");
    Print($"0x{call.Address:x}: {call.Number:d}({string.Join(", ", arguments)})");
});
tool.OnSystemCallReturn(call => Print($"returns: 0x{call.Result:x}\n"));
tool.OnExit(_ => Print("#eof\n"));
tool.Run();

void Print(string text)
{
    lock (tool)
    {
        tool.Output.Write(text);
    }
}
