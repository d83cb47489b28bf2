namespace Bodkin.Tools.Debugging;

/// <summary>The stock tools that serve a debugger.</summary>
internal static class DebuggingTools
{
    public static StockTool[] All => [];
}
