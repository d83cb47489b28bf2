// Counts the calls of a routine named brief, with one kind of probe.
using Bodkin;

var tool = new Tool(args) { UsesProbes = true };
Kind kind = tool.Choice("--kind", "The probe", Kind.Entry);
var count = tool.PerThread<long>();
long shared = 0;
tool.OnImageLoad(image =>
{
    if (image.FindRoutine("brief") is not { } brief)
    {
        return;
    }

    if (kind == Kind.Full)
    {
        brief.Entry.Call(() => { shared++; });
    }
    else
    {
        (kind == Kind.Entry ? brief.Entry : brief.Exit).Call(Add, count);
    }
});
tool.OnExit(_ => tool.Output.WriteLine(count.Values.Sum() + shared));
tool.Run();

static void Add(ref long total) => total++;

internal enum Kind
{
    Entry,
    Exit,
    Full,
}
