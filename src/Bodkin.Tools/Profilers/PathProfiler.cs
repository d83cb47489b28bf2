using Bodkin.Contexts;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers;

/// <summary><c>profile</c>: counts instructions and calls for each path, and within a function for each line.</summary>
internal static class PathProfiler
{
    public static void SetUp(Tool tool)
    {
        var profiler = new Profiler(tool, StartsLine);
        ContextMetric instructions = profiler.Contexts.AddMetric("instructions");
        profiler.OnBlock(instructions.CountInstructions);
        profiler.Report(builder =>
        {
            long total = builder.Add(instructions).Total;
            builder.Profile.Totals.Add(new Total(instructions.Name, total));
            builder.Profile.Totals.Add(new Total(Metric.Calls, builder.AddCalls().Total));
            tool.Summary = $"{total} instructions";
        });
    }

    private static bool StartsLine(Instruction instruction) => instruction.Image is { } image
        && image.FindSourceLine(instruction.Address) is { } line
        && (image.FindSourceLine(instruction.Address - 1) is not { } previous
            || line.Line != previous.Line || line.File != previous.File);
}
