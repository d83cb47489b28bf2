namespace Bodkin.Calls;

internal enum ArgumentKind
{
    Constant,

    /// <summary>A reference into the running thread's context. The value is the offset.</summary>
    ThreadData,

    /// <summary>What a guest register holds. The value is the <see cref="Iced.Intel.Register"/>.</summary>
    Register,
}

/// <summary>One argument of an analysis call. A constant is extended to 64 bits as its type demands.</summary>
internal readonly record struct CallArgument(ArgumentKind Kind, ulong Value, Type Type)
{
    /// <summary>Whether C# would pass this to a parameter without a cast.</summary>
    public bool Fits(Type parameter)
    {
        if (Kind == ArgumentKind.ThreadData)
        {
            return parameter.IsByRef && parameter.GetElementType() == Type;
        }

        return parameter == Type
            || (parameter == typeof(long) && (Type == typeof(int) || Type == typeof(uint)))
            || (parameter == typeof(ulong) && Type == typeof(uint));
    }

    public override string ToString() => Kind == ArgumentKind.ThreadData ? $"ref {Type.Name}" : Type?.Name ?? "nothing";
}
