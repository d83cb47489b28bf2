namespace Bodkin.Tools.Profilers;

/// <summary>The stock tools built on calling contexts.</summary>
internal static class ProfilerTools
{
    public static StockTool[] All =>
    [
        new("profile", "Count instructions and calls for each path of calls.", PathProfiler.SetUp),
        new("datacentric", "Count the accesses to each data object, by path.", DataProfiler.SetUp),
        new("deadspy", "Find writes that are overwritten before they are read.", DeadWrites.SetUp),
        new("redspy", "Find writes of the value that is there already.", RedundantWrites.SetUp),
        new("loadspy", "Find loads of the value that was loaded last time.", RedundantLoads.SetUp),
        .. Locality.LocalityTools.All,
    ];
}
