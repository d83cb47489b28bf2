using Microsoft.CodeAnalysis;

namespace Bodkin.Generators;

/// <summary>Questions about types.</summary>
internal static class Types
{
    public static bool IsNamed(this ITypeSymbol? type, string space, string name) =>
        type?.Name == name && type.ContainingType is null && type.ContainingNamespace?.ToDisplayString() == space;

    public static bool IsBodkin(this ITypeSymbol? type, string name) => type.IsNamed("Bodkin", name);

    public static bool IsSameAs(this ITypeSymbol type, ITypeSymbol other) =>
        SymbolEqualityComparer.Default.Equals(type, other);

    public static bool IsInteger(this ITypeSymbol type) => type.SpecialType
        is (>= SpecialType.System_SByte and <= SpecialType.System_UInt64)
        or SpecialType.System_IntPtr or SpecialType.System_UIntPtr;

    /// <summary>
    /// Whether it has no type parameter and no error in it. If it has, the engine checks it when the call is inserted.
    /// </summary>
    public static bool IsKnown(this ITypeSymbol type) => type switch
    {
        { TypeKind: TypeKind.Error or TypeKind.TypeParameter } => false,
        INamedTypeSymbol named => named.TypeArguments.All(IsKnown) && named.ContainingType?.IsKnown() != false,
        _ => true,
    };

    public static string Spell(this ITypeSymbol type, RefKind passing = RefKind.None) =>
        passing switch { RefKind.None => "", RefKind.Ref => "ref ", RefKind.Out => "out ", _ => "in " }
        + type.ToDisplayString(SymbolDisplayFormat.MinimallyQualifiedFormat);
}
