using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Bodkin.Tests.Released;

/// <summary>Reads the libraries that tools are compiled against, so PublicAPI.Shipped.txt has no say.</summary>
public sealed class PublicApiTests
{
    private static readonly SymbolDisplayFormat Signature = new(
        typeQualificationStyle: SymbolDisplayTypeQualificationStyle.NameAndContainingTypesAndNamespaces,
        genericsOptions: SymbolDisplayGenericsOptions.IncludeTypeParameters
            | SymbolDisplayGenericsOptions.IncludeTypeConstraints,
        memberOptions: SymbolDisplayMemberOptions.IncludeAccessibility | SymbolDisplayMemberOptions.IncludeModifiers
            | SymbolDisplayMemberOptions.IncludeType | SymbolDisplayMemberOptions.IncludeRef
            | SymbolDisplayMemberOptions.IncludeContainingType | SymbolDisplayMemberOptions.IncludeParameters
            | SymbolDisplayMemberOptions.IncludeConstantValue,
        delegateStyle: SymbolDisplayDelegateStyle.NameOnly,
        extensionMethodStyle: SymbolDisplayExtensionMethodStyle.StaticMethod,
        parameterOptions: SymbolDisplayParameterOptions.IncludeType | SymbolDisplayParameterOptions.IncludeName
            | SymbolDisplayParameterOptions.IncludeModifiers | SymbolDisplayParameterOptions.IncludeExtensionThis
            | SymbolDisplayParameterOptions.IncludeDefaultValue,
        kindOptions: SymbolDisplayKindOptions.IncludeMemberKeyword,
        miscellaneousOptions: SymbolDisplayMiscellaneousOptions.UseSpecialTypes);

    [Fact]
    public void Every_released_public_member_is_still_there()
    {
        var installed = Path.GetDirectoryName(Product.Bodkin)!;
        var runtime = Path.GetDirectoryName(typeof(object).Assembly.Location)!;
        var files = new[] { $"{installed}/sdk/lib", $"{installed}/gpu", runtime }
            .SelectMany(folder => Directory.GetFiles(folder, "*.dll")).DistinctBy(Path.GetFileName);
        var compilation = CSharpCompilation.Create(
            "tool", references: files.Select(file => MetadataReference.CreateFromFile(file)));

        Release.ExpectAllKept(
            "api.txt",
            compilation.SourceModule.ReferencedAssemblySymbols
                .Where(assembly => assembly.Name.StartsWith("Bodkin", StringComparison.Ordinal))
                .SelectMany(assembly => Describe(assembly.GlobalNamespace)));
    }

    private static IEnumerable<string> Describe(ISymbol symbol) => symbol switch
    {
        INamespaceSymbol space => space.GetMembers().SelectMany(Describe),
        { DeclaredAccessibility: Accessibility.Private or Accessibility.Internal or Accessibility.ProtectedAndInternal }
            => [],
        INamedTypeSymbol type => [.. DescribeType(type), .. type.GetMembers().SelectMany(Describe)],

        // Its accessors are members too.
        IPropertySymbol or IEventSymbol => [],
        _ => [symbol.ToDisplayString(Signature)],
    };

    private static IEnumerable<string> DescribeType(INamedTypeSymbol type)
    {
        var name = type.ToDisplayString(Signature);
        yield return $"{name} is {type.TypeKind}{(type.IsRefLikeType ? " ref" : "")} {type.EnumUnderlyingType}".Trim();
        if (type is { TypeKind: TypeKind.Class, IsSealed: false, IsStatic: false })
        {
            yield return $"{name} is not sealed";
        }

        for (var parent = type.BaseType; parent is { SpecialType: SpecialType.None }; parent = parent.BaseType)
        {
            yield return $"{name} : {parent}";
        }

        foreach (var contract in type.TypeKind is TypeKind.Enum or TypeKind.Delegate ? [] : type.AllInterfaces)
        {
            if (contract.DeclaredAccessibility == Accessibility.Public)
            {
                yield return $"{name} : {contract}";
            }
        }
    }
}
