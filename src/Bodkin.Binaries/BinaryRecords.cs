namespace Bodkin.Binaries;

internal enum BinarySymbolKind
{
    Function,

    /// <summary>An ifunc: the code at its address is the resolver, which returns the real function.</summary>
    IndirectFunction,

    /// <summary>An entry of a procedure linkage table, named <c>target@plt</c>.</summary>
    Stub,
    Data,
}

internal sealed record BinarySection(
    string Name, ulong Address, ulong Size, bool IsLoaded, bool IsWritable, bool IsExecutable);

/// <summary>The name is mangled as in the file, and has no version suffix.</summary>
internal sealed record BinarySymbol(string Name, ulong Address, ulong Size, BinarySymbolKind Kind, bool IsDynamic);

/// <summary>A place in the source. The column is zero if it is unknown.</summary>
internal readonly record struct BinaryLine(string File, int Line, int Column)
{
    public static BinaryLine Unknown => new("", 0, 0);
}

/// <summary>A function, named as its symbol would be, and the place that execution has reached in it.</summary>
internal sealed record BinaryFrame(string Function, BinaryLine Line, bool IsInlined);

/// <summary>
/// A GOT slot: the loader fills it with a symbol's address or, if it has no symbol, with what a resolver returns.
/// </summary>
internal readonly record struct BinarySlot(ulong Address, string? Symbol, ulong Resolver);
