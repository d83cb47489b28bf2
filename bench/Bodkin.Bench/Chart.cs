using System.Xml.Linq;

namespace Bodkin.Bench;

/// <summary>A bar chart of ratios to the native time, as SVG.</summary>
internal static class Chart
{
    private const int LabelWidth = 190, LongestBar = 420, Width = 680;
    private const int RowHeight = 26, BarHeight = 18, Baseline = 14, Gap = 8;

    private static readonly XNamespace Svg = "http://www.w3.org/2000/svg";

    public static void Save(string path, string title, (Engine Engine, double Ratio)[] bars)
    {
        double scale = LongestBar / bars.Max(bar => bar.Ratio);
        int height = (bars.Length + 1) * RowHeight + Gap;
        XElement Bar((Engine Engine, double Ratio) bar, int index)
        {
            int top = (index + 1) * RowHeight + Gap, length = (int)(bar.Ratio * scale);
            return new XElement(
                Svg + "g",
                Text(Gap, top, bar.Engine.Title.Replace("`", "")),
                Box(LabelWidth, top, length, BarHeight, bar.Engine.IsBodkin ? "steelblue" : "darkgray"),
                Text(LabelWidth + length + Gap, top, $"{bar.Ratio:F2}x"));
        }

        new XElement(
            Svg + "svg",
            Attributes(("width", Width), ("height", height), ("font-family", "sans-serif"), ("font-size", "13")),
            Box(0, 0, Width, height, "white"),
            Text(Gap, Gap, title),
            bars.OrderBy(bar => bar.Ratio).Select(Bar)).Save(path);
    }

    private static XElement Text(int left, int top, string text) =>
        new(Svg + "text", Attributes(("x", left), ("y", top + Baseline)), text);

    private static XElement Box(int left, int top, int width, int height, string colour) =>
        new(Svg + "rect", Attributes(("x", left), ("y", top), ("width", width), ("height", height), ("fill", colour)));

    private static IEnumerable<XAttribute> Attributes(params (string Name, object Value)[] pairs) =>
        pairs.Select(pair => new XAttribute(pair.Name, pair.Value));
}
