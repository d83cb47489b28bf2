using System.Security;
using Bodkin.CommandLine;

namespace Bodkin.Cli.UserTools;

/// <summary>The <c>#:package</c> and <c>#:property</c> lines at the top of a tool's file.</summary>
internal static class Directives
{
    /// <exception cref="FailureException">A line is malformed, or asks for what only a project can do.</exception>
    public static (string Properties, string Packages) ToProjectXml(string text, OsString source)
    {
        string properties = "", packages = "";
        foreach ((int number, string line) in Find(text))
        {
            string[] words = line.Split([' ', '\t'], 2, StringSplitOptions.TrimEntries);
            string kind = words[0];
            string[] parts = words.ElementAtOrDefault(1)?.Split(kind == "#:package" ? '@' : '=', 2) ?? [""];
            string name = parts[0].Trim();
            string? value = SecurityElement.Escape(parts.ElementAtOrDefault(1)?.Trim());
            bool isName = name.Length > 0 && name.All(c => char.IsAsciiLetterOrDigit(c) || c is '.' or '_' or '-');
            switch (kind)
            {
                case "#:package" when isName && value is not null && IsVersion(value):
                    packages += $"""<PackageReference Include="{name}" Version="{value}" />""";
                    break;
                case "#:property" when isName && value is not null && !char.IsAsciiDigit(name[0]):
                    properties += $"<{name}>{value}</{name}>";
                    break;
                default:
                    throw new FailureException($"{source}({number}): {Explain(kind)}");
            }
        }

        return (properties, packages);
    }

    // NuGet fails on a malformed version without saying why.
    private static bool IsVersion(string text) => text.Split('-', '+')[0] is { Length: > 0 } numbers
        && numbers.All(c => char.IsAsciiDigit(c) || ".*[](), ".Contains(c));

    private static string Explain(string kind) => kind switch
    {
        "#:package" => "write #:package NAME@VERSION, with a version such as 1.2.3 or 1.*",
        "#:property" => "write #:property NAME=VALUE",
        _ => $"a tool in one file takes #:package and #:property, not {OsString.FromText(kind)}."
            + (Spelling.Suggest(kind, ["#:package", "#:property"]) is { Length: > 0 } guess
                ? guess
                : " For more, give it a .csproj file."),
    };

    // They come before the first token, among comments and other directives. The compiler rejects any that is later.
    private static IEnumerable<(int Number, string Line)> Find(string text)
    {
        for (int at = 0; at < text.Length;)
        {
            ReadOnlySpan<char> rest = text.AsSpan(at);
            int length = rest switch
            {
                ['/', '*', .. var comment] => comment.IndexOf("*/") is >= 0 and int end ? end + "/**/".Length : -1,
                ['/', '/', ..] or ['#', ..] => rest.IndexOf('\n') is >= 0 and int end ? end : rest.Length,
                _ => char.IsWhiteSpace(rest[0]) || rest[0] == '\uFEFF' ? 1 : -1,
            };
            if (length < 0)
            {
                yield break;
            }

            if (rest.StartsWith("#:"))
            {
                yield return (text.AsSpan(0, at).Count('\n') + 1, text.Substring(at, length));
            }

            at += length;
        }
    }
}
