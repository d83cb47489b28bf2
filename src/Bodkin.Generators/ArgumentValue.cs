using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Operations;

namespace Bodkin.Generators;

/// <summary>What an <c>Argument</c> will hand to a routine. The engine applies the same rules at run time.</summary>
internal sealed class ArgumentValue(ITypeSymbol type, bool isReference, object? constant)
{
    /// <summary>
    /// Takes it from the conversion to <c>Argument</c>. Null if the value was converted elsewhere, so its type is
    /// unknown.
    /// </summary>
    public static ArgumentValue? Of(IOperation argument)
    {
        while (argument is IConversionOperation { OperatorMethod: null } plain)
        {
            argument = plain.Operand;
        }

        if (argument is not IConversionOperation { OperatorMethod: IMethodSymbol method } conversion
            || method.ContainingNamespace.ToDisplayString() != "Bodkin")
        {
            return null;
        }

        ITypeSymbol source = method.Parameters[0].Type;
        return source is INamedTypeSymbol { TypeArguments.Length: 1, Name: not "ShadowMemory" } wrapper
            ? new ArgumentValue(wrapper.TypeArguments[0], isReference: !wrapper.IsBodkin("Arg"), constant: null)
            : new ArgumentValue(source, isReference: false, conversion.Operand.ConstantValue.Value);
    }

    public bool MayFit(ArgumentTarget target, Compilation compilation)
    {
        if (isReference != (target.Passing != RefKind.None))
        {
            return false;
        }

        ITypeSymbol wanted = target.Type;
        if (!type.IsKnown() || !wanted.IsKnown() || type.IsSameAs(wanted))
        {
            return true;
        }

        return !isReference && (type is IPointerTypeSymbol
            ? wanted is IPointerTypeSymbol
            : type.IsInteger() && wanted.IsInteger() && compilation.ClassifyConversion(type, wanted).IsImplicit);
    }

    /// <summary>Advice on a mismatch, to append to the message.</summary>
    public string Advise(ArgumentTarget target) =>
        !target.Type.IsUnmanagedType ? "; an object is passed by capturing it in a lambda"
        : constant is not null && type.IsInteger() && target.Type.IsInteger() && target.Passing == RefKind.None
            ? $"; write ({target}){constant}"
        : !isReference && target.Passing != RefKind.None ? "; only a PerThread or a RefArg is passed by reference"
        : "";

    public override string ToString() => type.Spell(isReference ? RefKind.Ref : RefKind.None);
}
