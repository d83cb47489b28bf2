namespace Bodkin.Tooling;

/// <summary>
/// Compilers move a function's unlikely code away from it, under the name <c>NAME.cold</c> or <c>NAME.cold.N</c>.
/// </summary>
internal static class ColdParts
{
    private const string Suffix = ".cold";

    /// <summary>The name of the function that a routine may be a part of, or null.</summary>
    public static string? NameOfFunction(string name)
    {
        int start = name.LastIndexOf(Suffix, StringComparison.Ordinal);
        return start > 0 && name.AsSpan(start + Suffix.Length) is var rest
            && (rest.IsEmpty || (rest is ['.', _, ..] && !rest[1..].ContainsAnyExceptInRange('0', '9')))
            ? name[..start]
            : null;
    }

    /// <summary>Null if the routine is no part of another, or if nothing tells of which.</summary>
    public static Routine? FunctionOf(Routine part)
    {
        if (NameOfFunction(part.Name) is not string name)
        {
            return null;
        }

        // Static functions of several source files may have the name. The right one jumps to the part, or it to that.
        Routine[] named = [.. part.Image.FindRoutines(name)];
        return (named.Length > 1 ? Array.FindAll(named, each => LeadsTo(each, part) || LeadsTo(part, each)) : named)
            is [Routine function]
            ? function
            : null;
    }

    /// <summary>LLVM gives the same kind of name to code that it has made a function of, which is called.</summary>
    public static bool IsCalledBy(Routine function, Routine part) => function.Instructions
        .Any(each => each is { IsCall: true, IsDirect: true } && each.DirectTarget == part.Address);

    private static bool LeadsTo(Routine from, Routine to) =>
        from.Instructions.Any(each => each.IsDirect && each.DirectTarget - to.Address < to.Size);
}
