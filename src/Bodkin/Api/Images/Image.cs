using Bodkin.Binaries;
using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>
/// An ELF file in the program's memory. Its symbols and source lines are read when they are first asked for, and stay
/// readable after it is unloaded. A damaged file has none, and causes a warning. All addresses are those at run time.
/// </summary>
public sealed class Image
{
    private readonly ImageRole _role;
    private Routine?[]? _routines;

    internal Image(int id, string path, BinaryFile file, ulong loadOffset, ImageRole role)
    {
        (Id, Path, File, LoadOffset, _role) = (id, path, file, loadOffset, role);
        (LowAddress, HighAddress) = (loadOffset + file.Program.LowAddress, loadOffset + file.Program.HighAddress);
    }

    /// <summary>Its number in the order of loading, from 1; 0 for one that was only opened.</summary>
    public int Id { get; }

    /// <summary>Its file's real path, or <c>[vdso]</c>.</summary>
    public string Path { get; }

    /// <summary>The last part of its <see cref="Path"/>.</summary>
    public string Name => System.IO.Path.GetFileName(Path);

    /// <summary>Its first address.</summary>
    public ulong LowAddress { get; }

    /// <summary>The address after its last.</summary>
    public ulong HighAddress { get; }

    /// <summary>What has been added to the addresses in its file.</summary>
    public ulong LoadOffset { get; }

    /// <summary>Where it starts when it is run as a program.</summary>
    public ulong EntryAddress => LoadOffset + File.Program.Header.Entry;

    /// <summary>Whether it is the program that was executed.</summary>
    public bool IsMainExecutable => _role == ImageRole.MainExecutable;

    /// <summary>Whether it is the program's dynamic loader.</summary>
    public bool IsInterpreter => _role == ImageRole.Interpreter;

    /// <summary>Whether it is the code that the kernel gives every process.</summary>
    public bool IsVdso => _role == ImageRole.Vdso;

    /// <summary>Whether it is the main executable, and has no dynamic loader.</summary>
    public bool IsStatic => IsMainExecutable && File.Program.Interpreter is null;

    /// <summary>The linker's identifier for this build, in hexadecimal; empty if it has none.</summary>
    public string BuildId => Convert.ToHexStringLower(File.BuildId);

    /// <summary>The parts of it that take memory.</summary>
    public IReadOnlyList<ImageRegion> Regions => field ??= File.Program.Segments.ConvertAll(segment => new ImageRegion(
        LoadOffset + segment.Address,
        LoadOffset + segment.Address + segment.MemorySize,
        segment.Access.HasFlag(SegmentAccess.Execute)));

    /// <summary>Its sections, in the file's order.</summary>
    public IReadOnlyList<Section> Sections =>
        field ??= [.. File.Sections.Select(section => new Section(this, section))];

    /// <summary>All of its symbols, by address.</summary>
    public IReadOnlyList<Symbol> Symbols =>
        field ??= [.. File.Symbols.Select(symbol => new Symbol(symbol, LoadOffset))];

    /// <summary>Its routines, by address. Symbols that share an address are one routine.</summary>
    public IReadOnlyList<Routine> Routines =>
        field ??= [.. Enumerable.Range(0, File.Functions.Count).Select(RoutineAt)];

    /// <summary>Each run of its code that comes from one place in the source.</summary>
    public IEnumerable<(ulong Start, ulong End, SourceLine Line)> SourceLines =>
        File.Lines.Select(row => (LoadOffset + row.Start, LoadOffset + row.End, SourceLine.From(row.Line)));

    internal BinaryFile File { get; }

    /// <summary>Null for an image that was only opened.</summary>
    internal Session? Session { get; init; }

    /// <summary>
    /// Reads a file without running it. Its addresses are the file's own, and nothing can be inserted into it.
    /// </summary>
    /// <exception cref="IOException">It is not an ELF file that can be read.</exception>
    public static Image Open(string path)
    {
        string? problem = null;
        bool isOpen = false;
        BinaryFile? file = BinaryFile.Open(
            path, warning => (isOpen ? Warn : (Action<string>)(first => problem = first))(warning));
        isOpen = true;
        return file is null
            ? throw new IOException(problem ?? $"Cannot read {path}.")
            : new Image(0, path, file, 0, ImageRole.Library);
    }

    /// <summary>
    /// The routine with a name: any of its symbols', mangled, or demangled with or without its parameters.
    /// </summary>
    public Routine? FindRoutine(string name) => FindRoutines(name).FirstOrDefault();

    /// <summary>The routine that holds an address.</summary>
    public Routine? FindRoutine(ulong address) =>
        File.FindFunction(address - LoadOffset) is >= 0 and int index ? RoutineAt(index) : null;

    /// <summary>The symbol with a name, mangled or not.</summary>
    public Symbol? FindSymbol(string name) =>
        File.FindSymbols(name).FirstOrDefault() is { } found ? new Symbol(found, LoadOffset) : null;

    /// <summary>Where in the source an instruction comes from.</summary>
    public SourceLine? FindSourceLine(ulong address) =>
        File.LineAt(address - LoadOffset) is BinaryLine line ? SourceLine.From(line) : null;

    /// <summary>
    /// The functions that an instruction belongs to in the source, from the innermost inlined one outwards.
    /// </summary>
    public IReadOnlyList<SourceFrame> FindFrames(ulong address) =>
        [.. File.FramesAt(address - LoadOffset)
            .Select(f => new SourceFrame(Demangler.Demangle(f.Function), SourceLine.From(f.Line), f.IsInlined))];

    /// <summary>Its <see cref="Path"/>.</summary>
    public override string ToString() => Path;

    internal IEnumerable<Routine> FindRoutines(string name) => File.FindSymbols(name)
        .Where(symbol => symbol.Kind != BinarySymbolKind.Data)
        .Select(symbol => FindRoutine(LoadOffset + symbol.Address)).OfType<Routine>().Distinct();

    internal static void Warn(string warning) => Failure.Say($"warning: {OsString.FromText(warning)}");

    private Routine RoutineAt(int index)
    {
        Routine?[] routines = _routines
            ?? LazyInitializer.EnsureInitialized(ref _routines, () => new Routine?[File.Functions.Count]);
        return routines[index]
            ?? Interlocked.CompareExchange(ref routines[index], new Routine(this, File.Functions[index]), null)
            ?? routines[index]!;
    }
}

/// <summary>A part of an image that takes memory.</summary>
/// <param name="Start">Its first address.</param>
/// <param name="End">The address after its last.</param>
/// <param name="IsExecutable">Whether it holds code.</param>
public readonly record struct ImageRegion(ulong Start, ulong End, bool IsExecutable);
