using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Operations;

namespace Bodkin.Generators;

/// <summary>What an <c>Argument</c> will hand to a routine. The engine applies the same rules at run time.</summary>
internal sealed class GivenValue(ITypeSymbol type, bool isReference, object? constant)
{
    /// <summary>Reads it off the conversion to <c>Argument</c>. It is null if that was made somewhere else.</summary>
    public static GivenValue? Of(IOperation argument)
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
            ? new GivenValue(wrapper.TypeArguments[0], isReference: !wrapper.IsBodkin("Arg"), constant: null)
            : new GivenValue(source, isReference: false, conversion.Operand.ConstantValue.Value);
    }

    public bool MayFit(Receiver receiver, Compilation compilation)
    {
        if (isReference != (receiver.Passing != RefKind.None))
        {
            return false;
        }

        ITypeSymbol wanted = receiver.Type;
        if (!type.IsKnown() || !wanted.IsKnown() || type.IsSameAs(wanted))
        {
            return true;
        }

        return !isReference && (type is IPointerTypeSymbol
            ? wanted is IPointerTypeSymbol
            : type.IsInteger() && wanted.IsInteger() && compilation.ClassifyConversion(type, wanted).IsImplicit);
    }

    /// <summary>The usual cure for a misfit, to follow the message.</summary>
    public string Advise(Receiver receiver) =>
        !receiver.Type.IsUnmanagedType ? "; an object is passed by capturing it in a lambda"
        : constant is not null && type.IsInteger() && receiver.Type.IsInteger() && receiver.Passing == RefKind.None
            ? $"; write ({receiver}){constant}"
        : !isReference && receiver.Passing != RefKind.None ? "; only a PerThread or a RefArg is passed by reference"
        : "";

    public override string ToString() => type.Spell(isReference ? RefKind.Ref : RefKind.None);
}
