namespace Bodkin.Tools.Tracking;

/// <summary>The stock tools built on taint.</summary>
internal static class TrackingTools
{
    public static StockTool[] All => [];
}
