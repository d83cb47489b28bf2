using Bodkin.Calls;

namespace Bodkin;

/// <summary>
/// A tool's own writer of machine code, for a library that adds so much to each instruction that analysis routines
/// would be too slow. <see cref="CallSite.Emit"/> inserts a piece, and the generator writes it once the trace's
/// callbacks have returned, in the order of the code.
/// </summary>
public sealed class CodeGenerator
{
    internal CodeGenerator(Action<InlineCode, int> write) => Write = (code, piece) => write(new(code), piece);

    internal Generator Write { get; }
}

/// <summary>A routine that generated code calls, with <see cref="InlineCode.CallIf"/>.</summary>
public sealed class SharedRoutine
{
    internal SharedRoutine(SharedCall call) => Call = call;

    internal SharedCall Call { get; }
}
