// Replaces malloc with a routine that lists each call and passes it on. Pin's replacesigprobed, without the probe.
using Bodkin;

var tool = new Tool(args);
tool.OnImageLoad(image =>
{
    if (image.FindRoutine("malloc") is { } malloc)
    {
        Print($"Replacing malloc in {image.Path}");
        malloc.Replace(NewMalloc, Arg.Original, Arg.FunctionArgument(0), Arg.ReturnAddress);
    }
});
tool.Run();

ulong NewMalloc(OriginalRoutine original, ulong size, ulong caller)
{
    Print($"NewMalloc (0x{original.Address:x}, {size}, 0x{caller:x})");
    return original.Call(size);
}

void Print(string line)
{
    lock (tool)
    {
        tool.Output.WriteLine(line);
    }
}
