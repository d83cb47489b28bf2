namespace Bodkin.Contexts;

/// <summary>How <see cref="CallingContexts"/> are kept.</summary>
public sealed record ContextOptions
{
    /// <summary>
    /// How many paths to functions are kept apart. Each takes about 200 bytes, and 8 for each slot of each metric.
    /// Further ones start at a step named <c>[truncated]</c>.
    /// </summary>
    public int MaxPaths { get; init; } = 4_000_000;

    /// <summary>
    /// How many paths one function may add by calling itself, directly or through others. Further recursion is counted
    /// in the nearest call of that function on the path. Zero folds all recursion.
    /// </summary>
    public int MaxRecursivePaths { get; init; } = 10_000;

    /// <summary>
    /// Whether each block checks that its thread is where the path says. Set it if the tool moves threads itself: with
    /// <see cref="CallSite.JumpTo(ulong)"/>, <see cref="Routine.Replace"/>, a <see cref="Context"/> or a debugger.
    /// </summary>
    public bool FollowsRedirects { get; init; }
}

/// <summary>The usual filters for <see cref="CallingContexts"/>.</summary>
public static class InstructionFilters
{
    /// <summary>Every instruction.</summary>
    public static Func<Instruction, bool> All => _ => true;

    /// <summary>The instructions that read or write memory.</summary>
    public static Func<Instruction, bool> MemoryAccesses => instruction => instruction.MemoryOperands.Count > 0;

    /// <summary>None. Calls, system calls and the first instructions of routines still have handles.</summary>
    public static Func<Instruction, bool> None => _ => false;
}
