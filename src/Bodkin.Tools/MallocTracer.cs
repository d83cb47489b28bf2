namespace Bodkin.Tools;

/// <summary><c>malloctrace</c>: writes the calls of <c>malloc</c> and <c>free</c>, and what malloc returns.</summary>
internal static class MallocTracer
{
    public static void SetUp(Tool tool)
    {
        tool.OnImageLoad(image =>
        {
            if (image.FindRoutine("malloc") is { IsStub: false } malloc)
            {
                malloc.Entry.Call((ulong size) => Write("malloc(", size, ")"), Arg.FunctionArgument(0));
                malloc.Exit.Call((ulong block) => Write("  returns ", block, ""), Arg.ReturnValue);
            }

            if (image.FindRoutine("free") is { IsStub: false } free)
            {
                free.Entry.Call((ulong block) => Write("free(", block, ")"), Arg.FunctionArgument(0));
            }
        });

        void Write(string before, ulong value, string after)
        {
            Span<char> line = stackalloc char[64];
            line.TryWrite($"{before}{(value == 0 ? "" : "0x")}{value:x}{after}", out int length);
            tool.WriteLine(line[..length]);
        }
    }
}
