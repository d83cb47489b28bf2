namespace Bodkin.Tools.Tracking;

/// <summary>The stock tools built on taint.</summary>
internal static class TrackingTools
{
    public static StockTool[] All =>
    [
        new("dtracker", "Record which input bytes each output byte came from.", DataTracker.SetUp)
        {
            DefaultReport = "rawprov.out",
        },
    ];
}
