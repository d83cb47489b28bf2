namespace Bodkin.Profiles;

/// <summary>An ELF file that a program had loaded.</summary>
/// <param name="Path">Its path; empty for code that is in no file.</param>
/// <param name="BuildId">The linker's identifier in hexadecimal; empty if it has none.</param>
/// <param name="LoadOffset">What had been added to the file's addresses; in a merged profile, in the first run.</param>
public sealed record ProfileModule(string Path, string BuildId, ulong LoadOffset)
{
    /// <summary>Stands for the code that is in no file. Its offsets are addresses.</summary>
    public static ProfileModule None { get; } = new("", "", 0);

    /// <summary>The last part of its <see cref="Path"/>.</summary>
    public string Name => Path[(Path.LastIndexOf('/') + 1)..];
}

/// <summary>A function of a module.</summary>
/// <param name="Module">The module.</param>
/// <param name="Offset">Its first address in the module's file.</param>
/// <param name="Name">Its name, demangled, without a module or a line.</param>
/// <param name="File">The source file of its first instruction, or empty.</param>
/// <param name="Line">The line of its first instruction, or 0.</param>
public sealed record ProfileFunction(ProfileModule Module, ulong Offset, string Name, string File = "", int Line = 0);

/// <summary>A call that the compiler replaced with the function's code.</summary>
/// <param name="Function">The function that was called.</param>
/// <param name="File">The source file of the call.</param>
/// <param name="Line">The line of the call.</param>
public readonly record struct InlinedCall(string Function, string File, int Line);

/// <summary>What a step of a path stands for.</summary>
public enum LocationKind
{
    /// <summary>An instruction.</summary>
    Instruction,

    /// <summary>The start of a thread, below the instruction that created it, if any.</summary>
    Thread,

    /// <summary>The delivery of a signal, below the place that it interrupted.</summary>
    Signal,
}

/// <summary>A step of a path: an instruction, the start of a thread, or the delivery of a signal.</summary>
/// <param name="function">The function that holds the instruction.</param>
/// <param name="offset">Its address in the module's file.</param>
public sealed class Location(ProfileFunction function, ulong offset)
{
    /// <summary>What it stands for.</summary>
    public LocationKind Kind { get; internal init; }

    /// <summary>The function that holds it. Threads and signals have one that is named after them.</summary>
    public ProfileFunction Function { get; } = function;

    /// <summary>Its address in the module's file, or the number of the thread or signal.</summary>
    public ulong Offset { get; } = offset;

    /// <summary>The instruction's address in the run; otherwise 0.</summary>
    public ulong Address => Kind == LocationKind.Instruction ? Function.Module.LoadOffset + Offset : 0;

    /// <summary>Its source file, or empty. For inlined code, that of the innermost function.</summary>
    public string File { get; init; } = "";

    /// <summary>Its line in the <see cref="File"/>, or 0.</summary>
    public int Line { get; init; }

    /// <summary>The instruction as text.</summary>
    public string Disassembly { get; init; } = "";

    /// <summary>The inlined calls that lead to it, innermost first.</summary>
    public IReadOnlyList<InlinedCall> InlinedCalls { get; init; } = [];

    /// <summary>The root of a thread's paths.</summary>
    public static Location Thread(int number) => Marker(LocationKind.Thread, number, $"THREAD[{number}]_ROOT_CTXT");

    /// <summary>The step between an interrupted instruction and the signal's handler.</summary>
    public static Location Signal(int number) => Marker(LocationKind.Signal, number, $"<signal {number}>");

    /// <summary>The functions that it is in, with its source line in each: the innermost inlined one first.</summary>
    internal IEnumerable<(string Function, string File, int Line)> Frames()
    {
        (string file, int line) = (File, Line);
        foreach (InlinedCall call in InlinedCalls)
        {
            yield return (call.Function, file, line);
            (file, line) = (call.File, call.Line);
        }

        yield return (Function.Name, file, line);
    }

    /// <summary>The same location in another load of its module.</summary>
    internal Location In(ProfileModule module) => new(Function with { Module = module }, Offset)
    {
        Kind = Kind,
        File = File,
        Line = Line,
        Disassembly = Disassembly,
        InlinedCalls = InlinedCalls,
    };

    private static Location Marker(LocationKind kind, int number, string name) =>
        new(new ProfileFunction(ProfileModule.None, 0, name), (ulong)number) { Kind = kind };
}
