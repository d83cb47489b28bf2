namespace Bodkin.Tools.Profilers.Locality;

/// <summary>The profilers of how a program reuses memory and values.</summary>
internal static class LocalityTools
{
    public static StockTool[] All =>
    [
        new("rvn", "Find computations whose result has been computed already.", RedundantComputations.SetUp),
        new("footprint", "Count the distinct bytes that each path of calls touches.", FootprintProfiler.SetUp),
        new("reuse", "Measure how far apart the uses of memory or code are.", ReuseProfiler.SetUp),
    ];
}
