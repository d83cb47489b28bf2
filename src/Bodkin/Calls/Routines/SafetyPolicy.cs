namespace Bodkin.Calls;

/// <summary>
/// What a routine's language guarantees about running it unseen by the collector, beyond what its machine code shows.
/// The answers here are those for native code.
/// </summary>
internal class SafetyPolicy
{
    public static SafetyPolicy Native { get; } = new();

    /// <summary>Why the routine needs a full call whatever its instructions are, if it does.</summary>
    public virtual string? Obstacle => null;

    /// <summary>Whether neither the routine nor anything that it calls can reach a managed object.</summary>
    public virtual bool TouchesNoObjects => true;

    /// <summary>Where the code goes on after an instruction, past anything that is known never to matter.</summary>
    public virtual ulong NextAfter(in X86Instruction instruction) => instruction.NextIP;
}
