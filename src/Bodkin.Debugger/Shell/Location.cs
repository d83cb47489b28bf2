using Bodkin.Debugger.Target;
using Bodkin.Linux;

namespace Bodkin.Debugger.Shell;

/// <summary>A location in a command, as in gdb: a number, a symbol or a line of source.</summary>
/// <param name="Addresses">One, or for a line of source one in each routine that has code of it.</param>
/// <param name="Size">The bytes of the variable, or those that were asked for; null if neither is known.</param>
/// <param name="Text">How it is echoed.</param>
internal sealed record Location(ulong[] Addresses, ulong? Size, string Text)
{
    public AddressRange[] Ranges { get; } = Array.ConvertAll(Addresses, address => AddressRange.At(address, Size ?? 1));

    /// <summary><c>NUMBER</c>, <c>NAME</c> or <c>NAME+OFFSET</c>, with or without <c>,LENGTH</c>.</summary>
    /// <param name="word">The word.</param>
    /// <param name="find">Gives the addresses of a name, and its size or zero.</param>
    /// <exception cref="ShellException">It is none of those.</exception>
    public static Location Parse(string word, Func<string, (ulong[] Addresses, ulong Size)> find)
    {
        (string name, ulong? length) = SplitOff(word, ',');
        string shownLength = length is null ? "" : $",{length}";
        if (length != 0 && Words.Number(name) is ulong address)
        {
            return new Location([address], length, $"0x{address:x}{shownLength}");
        }

        (string symbol, ulong? offset) = SplitOff(name.TrimStart('&'), '+');
        return length != 0 && symbol != "" && find(symbol) is ([ulong first, ..] found, ulong size)
            ? new Location(
                Array.ConvertAll(found, each => each + (offset ?? 0)),
                length ?? (offset is null && size != 0 ? size : null),
                $"0x{first + (offset ?? 0):x}{shownLength} <{name}>")
            : throw new ShellException($"Invalid address {word}");
    }

    private static (string Start, ulong? Number) SplitOff(string word, char separator) =>
        word.LastIndexOf(separator) is >= 0 and int at && Words.Number(word[(at + 1)..]) is ulong number
            ? (word[..at], number)
            : (word, null);
}

/// <summary>Finds symbols and lines of source in the images that are loaded, the main executable first.</summary>
internal sealed class LocationFinder(Tool tool)
{
    public (ulong[] Addresses, ulong Size) Find(string name)
    {
        int colon = name.LastIndexOf(':');
        foreach (Image image in tool.Images.OrderBy(image => !image.IsMainExecutable))
        {
            if (colon > 0 && int.TryParse(name.AsSpan(colon + 1), out int line))
            {
                if (FindLine(image, name[..colon], line) is [_, ..] addresses)
                {
                    return (addresses, 0);
                }
            }
            else if (image.FindSymbol(name) is { Kind: not SymbolKind.Stub } symbol)
            {
                return ([symbol.Address], symbol.Size);
            }
        }

        return ([], 0);
    }

    // A line's code may be scattered. Within each routine, its lowest address is taken for its start.
    private static ulong[] FindLine(Image image, string file, int line) =>
    [
        .. image.SourceLines
            .Where(run => run.Line.Line == line && (run.Line.File == file
                || run.Line.File.EndsWith('/' + file, StringComparison.Ordinal)))
            .GroupBy(run => image.FindRoutine(run.Start)?.Address, run => run.Start)
            .Select(starts => starts.Min())
            .Order(),
    ];
}
