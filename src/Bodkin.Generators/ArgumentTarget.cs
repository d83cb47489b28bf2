using Microsoft.CodeAnalysis;

namespace Bodkin.Generators;

/// <summary>What takes one argument: a routine's parameter, or a field of a trace buffer's record.</summary>
internal sealed class ArgumentTarget(string description, ITypeSymbol type, RefKind passing)
{
    public string Description => description;

    public ITypeSymbol Type => type;

    public RefKind Passing => passing;

    public static ArgumentTarget Of(IParameterSymbol parameter) =>
        new($"Parameter '{parameter.Name}'", parameter.Type, parameter.RefKind);

    /// <summary>A record's fields, in order. A plain number is its own only field.</summary>
    public static ArgumentTarget[] FieldsOf(ITypeSymbol record) => record.SpecialType != SpecialType.None
        ? [new("The value", record, RefKind.None)]
        : [.. record.GetMembers().OfType<IFieldSymbol>().Where(IsStored).Select(Of)];

    public override string ToString() => type.Spell(passing);

    // A tuple shows each element under its own name as well.
    private static bool IsStored(IFieldSymbol field) => !field.IsStatic && !field.IsExplicitlyNamedTupleElement;

    private static ArgumentTarget Of(IFieldSymbol field) =>
        new($"Field '{(field.AssociatedSymbol ?? field).Name}'", field.Type, RefKind.None);
}
