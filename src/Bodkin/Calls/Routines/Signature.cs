namespace Bodkin.Calls;

/// <summary>How a routine is called. All three pass integers as the System V ABI does.</summary>
internal enum Convention
{
    /// <summary>Code that knows nothing of .NET.</summary>
    Native,

    Static,

    /// <summary>A managed method that takes its instance before the arguments.</summary>
    Instance,
}

/// <summary>What an analysis routine takes and returns. Each parameter is an integer or a pointer.</summary>
internal sealed record Signature(Convention Convention, Type Result, Type[] Parameters)
{
    public bool HasResult => Result != typeof(void);

    /// <exception cref="ArgumentException">The arguments do not fit the parameters.</exception>
    public void Check(string name, ReadOnlySpan<CallArgument> arguments)
    {
        bool fits = arguments.Length == Parameters.Length;
        for (int i = 0; fits && i < arguments.Length; i++)
        {
            fits = arguments[i].Fits(Parameters[i]) || IsPointerTo(Parameters[i], arguments[i]);
        }

        if (!fits)
        {
            var wanted = Parameters.Select(type => type.IsByRef ? $"ref {type.GetElementType()!.Name}" : type.Name);
            string given = string.Join(", ", arguments.ToArray());
            throw new ArgumentException($"{name} takes ({string.Join(", ", wanted)}), but is given ({given}).");
        }
    }

    // Native code has pointers where C# has references.
    private bool IsPointerTo(Type parameter, in CallArgument argument) =>
        Convention == Convention.Native && argument.IsReference && parameter.IsPointer
        && (parameter == typeof(void*) || parameter.GetElementType() == argument.Type);
}
