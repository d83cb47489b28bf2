using System.Diagnostics.CodeAnalysis;

namespace Bodkin.ApiTools;

/// <summary>A tool's options, files and messages.</summary>
internal static class HostTools
{
    private enum Colour
    {
        Red,
        Green,
    }

    public static void Settings(Tool tool)
    {
        bool isLoud = tool.Flag("--loud", "Say more.");
        int depth = tool.Option("--depth", "How deep to go.", 12);
        double share = tool.Option("--share", "How much to take.", 0.5);
        string title = tool.Option("--title", "What to call it.", "none");
        Colour colour = tool.Choice("--colour", "How to paint it.", Colour.Red);
        IReadOnlyList<ulong> addresses = tool.Options<ulong>("--watch", "An address to watch.");
        if (share > 1)
        {
            tool.RejectOptions("--share cannot exceed 1");
        }

        tool.OnExit(_ => tool.Say([isLoud, depth, share, title, colour, .. addresses.Cast<object>()]));
    }

    public static void OwnFiles(Tool tool)
    {
        var early = new StreamWriter(Path.Combine(tool.StartFolder, "early")) { AutoFlush = true };
        var late = new Lazy<StreamWriter>(() => new(Path.Combine(tool.StartFolder, "late")) { AutoFlush = true });
        tool.In("step", routine => routine.Entry.Call(
            (ulong number) =>
            {
                early.WriteLine(number);
                late.Value.WriteLine(number);
            },
            Arg.FunctionArgument(0)));
    }

    [SuppressMessage("Bodkin", "BK0005", Justification = "Packages use the console, whatever the advice.")]
    public static void ConsoleError(Tool tool) => tool.In("step", routine =>
        routine.Entry.Call((ulong number) => Console.Error.WriteLine($"step {number}"), Arg.FunctionArgument(0)));

    public static void Warn(Tool tool) => tool.In("step", routine =>
        routine.Entry.Call((ulong number) => tool.Warn($"step {number}"), Arg.FunctionArgument(0)));

    public static void Fail(Tool tool) =>
        tool.At("closing", instruction => instruction.Before.Call(() => tool.Fail("that is enough")));

    public static void Exit(Tool tool)
    {
        tool.At("writing", instruction => instruction.Before.Call(() => tool.Exit(17)));
        tool.OnExit(exit => tool.Say("exit", exit.Status));
    }

    public static void Throw(Tool tool) => tool.OnImageLoad(_ => throw new FormatException("thrown on purpose"));

    public static void Binary(Tool tool) => tool.OnExit(_ =>
    {
        tool.OutputStream.Write([0, 0xff, 0x80]);
        tool.Summary = $"three bytes in {Path.GetRelativePath(tool.StartFolder, tool.OutputPath)}";
    });
}
