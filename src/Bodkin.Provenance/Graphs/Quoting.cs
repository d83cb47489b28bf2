using System.Globalization;
using System.Text;

namespace Bodkin.Provenance;

internal static class Quoting
{
    /// <summary>Makes a string for Turtle or JSON, which is also safe inside a page's script.</summary>
    public static string Quote(string text)
    {
        var quoted = new StringBuilder("\"");
        foreach (char next in text)
        {
            _ = next switch
            {
                '"' or '\\' => quoted.Append('\\').Append(next),
                '\n' => quoted.Append(@"\n"),
                _ when char.IsControl(next) || next is '<' or '\u2028' or '\u2029' or '\uFFFE' or '\uFFFF' =>
                    quoted.Append(CultureInfo.InvariantCulture, $"\\u{(int)next:X4}"),
                _ => quoted.Append(next),
            };
        }

        return quoted.Append('"').ToString();
    }
}
