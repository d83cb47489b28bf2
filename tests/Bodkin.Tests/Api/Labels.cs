using System.Text.RegularExpressions;

namespace Bodkin.Tests.Api;

/// <summary>The symbols of a program, according to nm.</summary>
internal sealed partial class Labels
{
    private const ulong Reach = 256;

    private readonly (ulong Address, string Name)[] symbols;

    public Labels(string program) => symbols =
    [
        .. from line in new Command("/", ["nm", "--defined-only", "-n", program]).Run().ExpectSuccess().OutputLines
           let words = line.Split(' ')
           where words[1] is not ("a" or "A") && (words[2] == "_start" || !words[2].StartsWith('_'))
           select (Convert.ToUInt64(words[0], 16), words[2]),
    ];

    public ulong this[string name] => symbols.Single(symbol => symbol.Name == name).Address;

    /// <summary>Rewrites each address at or just after a symbol as "name" or "name+offset".</summary>
    public string Apply(string text) => Hexadecimal().Replace(text, match =>
    {
        ulong address = Convert.ToUInt64(match.Value, 16);
        var (start, name) = symbols.LastOrDefault(symbol => symbol.Address <= address);
        return name is null || address - start >= Reach ? match.Value
            : address == start ? name
            : $"{name}+{address - start}";
    });

    [GeneratedRegex(@"\b0x[0-9a-f]+\b")]
    private static partial Regex Hexadecimal();
}
