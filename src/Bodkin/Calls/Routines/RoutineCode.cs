using Bodkin.Machine;

namespace Bodkin.Calls;

/// <summary>The ways to run an analysis routine, from the cheapest.</summary>
internal enum Tier
{
    Inline,
    Leaf,
    Full,
}

/// <summary>
/// The machine code of an analysis routine, in any language: an address, a signature, and what the code allows under
/// its language's <see cref="SafetyPolicy"/>. Several routines share it if they differ only in their instance.
/// </summary>
internal sealed class RoutineCode
{
    private static readonly List<RoutineCode> s_explained = [];

    /// <exception cref="ArgumentException">It has too many parameters.</exception>
    public RoutineCode(string name, ulong address, Signature signature, SafetyPolicy policy, bool isEngines = false)
    {
        (Name, Address, Signature) = (name, address, signature);
        Body = signature.Parameters.Length <= CallState.MaxArguments ? BodyReader.Read(address, signature, policy)
            : throw new ArgumentException(
                $"{name} cannot be an analysis routine: it has more than {CallState.MaxArguments} parameters.");
        lock (s_explained)
        {
            s_explained.AddRange(isEngines ? [] : [this]);
        }
    }

    public string Name { get; }

    public ulong Address { get; }

    public Signature Signature { get; }

    public RoutineBody Body { get; }

    /// <summary>Whether some call had to be a full one because of its arguments.</summary>
    public bool NeedsSavedState { get; set; }

    /// <summary>A line for each routine of the tool's, with its tier and what kept it from a better one.</summary>
    public static string[] Explain() => Array.ConvertAll<RoutineCode, string>([.. s_explained], code => code switch
    {
        { NeedsSavedState: true } => $"{code.Name}: full call, because an argument needs all registers saved",
        { Body.Tier: Tier.Inline } => $"{code.Name}: inline",
        { Body.Tier: Tier.Leaf } => $"{code.Name}: leaf call, because {code.Body.Obstacle}",
        _ => $"{code.Name}: full call, because {code.Body.Obstacle}",
    });

    /// <inheritdoc cref="Signature.Check"/>
    public void Check(ReadOnlySpan<CallArgument> arguments) => Signature.Check(Name, arguments);

    /// <exception cref="ArgumentException">The routine does not return what the call needs.</exception>
    public void RequireResult(Predicate<Type> fits, string wanted)
    {
        if (!fits(Signature.Result))
        {
            throw new ArgumentException($"{Name} returns {Signature.Result.Name}, but here it must return {wanted}.");
        }
    }
}
