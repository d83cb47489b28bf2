namespace Bodkin.Gpu.Spirv;

/// <summary>Why a kernel cannot be instrumented, in words for the user.</summary>
internal sealed class KernelException(string message, ErrorKind kind = ErrorKind.NotInstrumented) : Exception(message)
{
    public ErrorKind Kind => kind;

    public static KernelException Malformed(int offset, string problem) =>
        new($"malformed SPIR-V at word {offset}: {problem}");

    /// <summary>The tool asked for something that cannot be done.</summary>
    public static KernelException Mistake(string message) => new(message, ErrorKind.ToolMistake);
}
