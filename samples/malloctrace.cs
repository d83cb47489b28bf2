// Lists the calls of malloc and free.
using Bodkin;

var tool = new Tool(args);
tool.OnImageLoad(image =>
{
    if (image.FindRoutine("malloc") is { } malloc)
    {
        malloc.Entry.Call((ulong size) => Print($"malloc({Hex(size)})"), Arg.FunctionArgument(0));
        malloc.Exit.Call((ulong block) => Print($"  returns {Hex(block)}"), Arg.ReturnValue);
    }

    image.FindRoutine("free")?.Entry.Call((ulong block) => Print($"free({Hex(block)})"), Arg.FunctionArgument(0));
});
tool.Run();

static string Hex(ulong value) => value == 0 ? "0" : $"0x{value:x}";

void Print(string line)
{
    lock (tool)
    {
        tool.Output.WriteLine(line);
    }
}
