namespace Bodkin.Debugger;

/// <summary>How a <see cref="DebugShell"/> is to work.</summary>
public sealed record ShellOptions
{
    /// <summary>
    /// The <see cref="CallOrder"/> of its calls before an instruction. They precede others of that order.
    /// </summary>
    public int OrderBefore { get; init; } = CallOrder.Default;

    /// <summary>
    /// The <see cref="CallOrder"/> of its calls after an instruction. They follow others of that order.
    /// </summary>
    public int OrderAfter { get; init; } = CallOrder.Default;

    /// <summary>Whether <c>break if icount</c> and <c>mcount</c> work. Every instruction is then counted.</summary>
    public bool EnablesCounts { get; init; }

    /// <summary>Whether a prefetch counts towards <c>mcount</c>.</summary>
    public bool CountsPrefetches { get; init; }

    /// <summary>Whether a repeated instruction with a count of zero counts once towards <c>mcount</c>.</summary>
    public bool CountsEmptyRepeats { get; init; }

    /// <summary>How many entries the trace log keeps. Beyond that, the oldest are dropped.</summary>
    /// <exception cref="ArgumentOutOfRangeException">It is not positive.</exception>
    public int TraceLimit
    {
        get;
        init => field = value > 0 ? value : throw new ArgumentOutOfRangeException(nameof(value));
    } = 100_000;

    /// <summary>What inserts the calls that stop, in place of the shell's own.</summary>
    public ICustomInstrumentor? CustomInstrumentor { get; init; }
}

/// <summary>Lets a tool stop at the shell's breakpoints with analysis routines of its own.</summary>
public interface ICustomInstrumentor
{
    /// <summary>
    /// Inserts a call that stops before an instruction. Its routine must return at once if the thread's
    /// <see cref="DebugShell.SkipOne"/> is the instruction's address; otherwise it sets that, and calls
    /// <see cref="DebugServer.Break"/>.
    /// </summary>
    /// <param name="instruction">The instruction.</param>
    /// <param name="block">The block that holds it.</param>
    /// <param name="site">Where to insert the call. It has the shell's order, and the breakpoint's condition.</param>
    /// <param name="message">Why the program stops.</param>
    void InsertBreakpointBefore(Instruction instruction, Block block, CallSite site, string message);

    /// <summary>Inserts a call that stops after an instruction, by calling <see cref="DebugServer.Break"/>.</summary>
    /// <param name="instruction">The instruction.</param>
    /// <param name="block">The block that holds it.</param>
    /// <param name="site">
    /// Where to insert the call: the instruction's <see cref="Instruction.After"/> or
    /// <see cref="Instruction.TakenBranch"/>, with the shell's order and the breakpoint's condition.
    /// </param>
    /// <param name="message">Why the program stops.</param>
    void InsertBreakpointAfter(Instruction instruction, Block block, CallSite site, string message);
}

/// <summary>A heading of the shell's help. <see cref="DebugShell.AddHelpCategory"/> gives further ones.</summary>
public enum HelpCategory
{
    /// <summary>What <c>help</c> alone shows.</summary>
    General,

    /// <summary>The commands on breakpoints.</summary>
    Breakpoints,

    /// <summary>The commands on tracepoints.</summary>
    Tracepoints,

    /// <summary>The names of registers.</summary>
    Registers,
}
