using System.Globalization;
using System.Text;

namespace Bodkin.Binaries.Demangling;

/// <summary>Rust's first scheme: a C++ nested name whose last part is a hash, with escapes for punctuation.</summary>
internal static class RustLegacy
{
    private const string Prefix = "_ZN";
    private const int HashDigits = 16;

    public static string? TryDemangle(string name)
    {
        if (!name.StartsWith(Prefix, StringComparison.Ordinal) || !name.Contains("17h", StringComparison.Ordinal))
        {
            return null;
        }

        List<string> parts = [];
        ReadOnlySpan<char> rest = name.AsSpan(Prefix.Length);
        while (rest.IndexOfAnyExceptInRange('0', '9') is > 0 and int digits)
        {
            if (!int.TryParse(rest[..digits], CultureInfo.InvariantCulture, out int size)
                || size > rest.Length - digits)
            {
                return null;
            }

            parts.Add(rest.Slice(digits, size).ToString());
            rest = rest[(digits + size)..];
        }

        bool isRust = rest is ['E'] or ['E', '.', ..]
            && parts is [_, .., ['h', .. { Length: HashDigits } hash]] && hash.All(char.IsAsciiHexDigitLower);
        return isRust ? string.Join("::", parts[..^1].Select(Unescape)) : null;
    }

    private static string Unescape(string part)
    {
        var text = new StringBuilder();
        ReadOnlySpan<char> rest = part.AsSpan(part is ['_', '$', ..] ? 1 : 0);
        while (!rest.IsEmpty)
        {
            if (rest[0] == '$')
            {
                int length = rest[1..].IndexOf('$');
                if (length < 0 || Escaped(rest.Slice(1, length)) is not { } character)
                {
                    break;
                }

                text.Append(character);
                rest = rest[(length + 2)..];
            }
            else
            {
                bool isSeparator = rest.StartsWith("..");
                text.Append(isSeparator ? "::" : rest[..1]);
                rest = rest[(isSeparator ? 2 : 1)..];
            }
        }

        return text.Append(rest).ToString();
    }

    private static string? Escaped(ReadOnlySpan<char> code) => code switch
    {
        "SP" => "@",
        "BP" => "*",
        "RF" => "&",
        "LT" => "<",
        "GT" => ">",
        "LP" => "(",
        "RP" => ")",
        "C" => ",",
        ['u', .. var digits] when int.TryParse(digits, NumberStyles.AllowHexSpecifier, null, out int value)
            && Rune.TryCreate(value, out Rune rune) && !Rune.IsControl(rune) => rune.ToString(),
        _ => null,
    };
}
