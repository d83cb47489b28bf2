// Fault injection: makes the nth call of malloc fail, in a program that otherwise runs natively.
using Bodkin;

const int NoMemory = 12;

var tool = new Tool(args) { UsesProbes = true };
long failing = tool.Option("--nth", "The call that fails, counted from 1", 1L);
long calls = 0;
tool.OnImageLoad(image =>
{
    if (!image.IsInterpreter && image.FindRoutine("malloc") is { IsStub: false } malloc)
    {
        ulong findErrno = image.FindRoutine("__errno_location")?.Address ?? 0;
        malloc.Replace(Allocate, Arg.Original, Arg.FunctionArgument(0), Arg.Context, findErrno);
    }
});
tool.OnExit(_ => tool.Output.WriteLine(calls < failing ? $"Only {calls} calls" : $"Failed call {failing} of {calls}"));
tool.Run();

ulong Allocate(OriginalRoutine original, ulong size, Context context, ulong findErrno)
{
    if (Interlocked.Increment(ref calls) != failing)
    {
        return original.Call(size);
    }

    if (findErrno != 0)
    {
        ProgramMemory.TryWrite(context.Call(findErrno), NoMemory);
    }

    return 0;
}
