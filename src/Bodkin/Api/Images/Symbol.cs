using Bodkin.Binaries;

namespace Bodkin;

/// <summary>What a symbol names.</summary>
public enum SymbolKind
{
    /// <summary>A function.</summary>
    Function,

    /// <summary>The resolver of an ifunc, which picks the code that calls to the name really run.</summary>
    IndirectFunction,

    /// <summary>A stub in the procedure linkage table, named like <c>malloc@plt</c>.</summary>
    Stub,

    /// <summary>A variable.</summary>
    Data,
}

/// <summary>A name for an address in an image.</summary>
public sealed class Symbol
{
    private readonly BinarySymbol _symbol;

    internal Symbol(BinarySymbol symbol, ulong loadOffset) =>
        (_symbol, Address) = (symbol, loadOffset + symbol.Address);

    /// <summary>Its name as the linker has it.</summary>
    public string Name => _symbol.Name;

    /// <summary>Its name as in C++ or Rust source, with any parameters.</summary>
    public string DemangledName => Demangler.Demangle(Name);

    /// <summary>The address that it names.</summary>
    public ulong Address { get; }

    /// <summary>The size in bytes of what it names.</summary>
    public ulong Size => _symbol.Size;

    /// <summary>What it names.</summary>
    public SymbolKind Kind => _symbol.Kind switch
    {
        BinarySymbolKind.Function => SymbolKind.Function,
        BinarySymbolKind.IndirectFunction => SymbolKind.IndirectFunction,
        BinarySymbolKind.Stub => SymbolKind.Stub,
        _ => SymbolKind.Data,
    };

    /// <summary>Whether other images can see it.</summary>
    public bool IsDynamic => _symbol.IsDynamic;

    /// <summary>Its <see cref="Name"/>.</summary>
    public override string ToString() => Name;
}

/// <summary>A place in the source.</summary>
/// <param name="File">The file's path.</param>
/// <param name="Line">The line, from 1.</param>
/// <param name="Column">The column, from 1; zero if it is not known.</param>
public readonly record struct SourceLine(string File, int Line, int Column)
{
    /// <summary><c>file:line</c>.</summary>
    public override string ToString() => $"{File}:{Line}";

    internal static SourceLine From(BinaryLine line) => new(line.File, line.Line, line.Column);
}

/// <summary>A function that an instruction belongs to, and the place in it.</summary>
/// <param name="Function">Its demangled name.</param>
/// <param name="Line">The instruction's own place, or that of the call which was inlined.</param>
/// <param name="IsInlined">Whether it was inlined into the next frame.</param>
public sealed record SourceFrame(string Function, SourceLine Line, bool IsInlined);
