namespace Bodkin.Gpu;

/// <summary>The ways in which results can be missing.</summary>
public enum ErrorKind
{
    /// <summary>
    /// A kernel, or one launch of it, runs unchanged, because Bodkin or the runtime cannot do otherwise.
    /// </summary>
    NotInstrumented,

    /// <summary>
    /// A kernel runs unchanged, because of what the tool asked for: a module does not compile, a function is missing or
    /// has another signature, or a value is used where it does not exist.
    /// </summary>
    ToolMistake,

    /// <summary>A launch had more records than a trace holds.</summary>
    TraceFull,

    /// <summary>A launch failed, or the program ended before it did, or its results are wrong in part.</summary>
    Incomplete,
}

/// <summary>A late error: one that shows after the callback that caused it, or that no callback caused.</summary>
public sealed class KernelError
{
    internal KernelError(ErrorKind kind, Kernel? kernel, string message) =>
        (Kind, Kernel, Message) = (kind, kernel, message);

    /// <summary>What it means for the results.</summary>
    public ErrorKind Kind { get; }

    /// <summary>The kernel, unless it is about the whole program.</summary>
    public Kernel? Kernel { get; }

    /// <summary>The cause, in one line.</summary>
    public string Message { get; }

    /// <summary>A line for a report.</summary>
    public override string ToString() => Kernel is null ? Message
        : Kind is ErrorKind.NotInstrumented or ErrorKind.ToolMistake ? $"{Kernel} ran unchanged: {Message}"
        : $"{Kernel}: {Message}";
}
