namespace Bodkin.Tools.Profilers;

/// <summary>The stock tools built on calling contexts.</summary>
internal static class ProfilerTools
{
    public static StockTool[] All => [];
}
