using System.Globalization;
using System.Text;

namespace Bodkin.Formats;

/// <summary>Makes text that a program chose, such as a symbol or a path, safe inside a line of a report.</summary>
internal static class Escaping
{
    /// <summary>
    /// Writes backslashes, whatever could end a line, and the format's own <paramref name="separators"/> as
    /// <c>\xNN</c>, a byte of UTF-8 at a time. Text that has none of them is returned as it is.
    /// </summary>
    public static string Escape(string text, string separators = "")
    {
        StringBuilder? escaped = null;
        for (int i = 0; i < text.Length; i++)
        {
            char next = text[i];
            if (!char.IsControl(next) && next is not ('\\' or '\u2028' or '\u2029') && !separators.Contains(next))
            {
                escaped?.Append(next);
                continue;
            }

            escaped ??= new StringBuilder().Append(text, 0, i);
            foreach (byte part in Encoding.UTF8.GetBytes(text, i, 1))
            {
                escaped.Append(CultureInfo.InvariantCulture, $"\\x{part:x2}");
            }
        }

        return escaped?.ToString() ?? text;
    }
}
