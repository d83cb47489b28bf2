using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp.Syntax;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Bodkin.Generators;

/// <summary>
/// Checks that code marked <c>[Unmanaged]</c> cannot reach a managed object. The engine relies on that when it runs the
/// code without telling the garbage collector.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class UnmanagedAnalyzer : DiagnosticAnalyzer
{
    // Given unmanaged arguments, the members of these types touch no managed object.
    private static readonly ImmutableHashSet<string> s_plainSystemTypes =
    [
        "BinaryPrimitives", "BitConverter", "BitOperations", "Int128", "Interlocked", "Math", "MemoryMarshal",
        "Nullable", "ReadOnlySpan", "Span", "UInt128", "Unsafe", "ValueTuple", "Volatile",
    ];

    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics => [Rules.Unmanaged];

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(
            GeneratedCodeAnalysisFlags.Analyze | GeneratedCodeAnalysisFlags.ReportDiagnostics);
        context.RegisterOperationBlockAction(block =>
        {
            // A static field's initializer has run before any routine does.
            bool isMarked = block.OwningSymbol is not IFieldSymbol { IsStatic: true } && IsMarked(block.OwningSymbol);
            foreach (IOperation body in block.OperationBlocks)
            {
                Check(block, body, isMarked);
            }
        });
    }

    private static void Check(OperationBlockAnalysisContext context, IOperation operation, bool isMarked)
    {
        if (operation is IAttributeOperation or INameOfOperation)
        {
            return;
        }

        isMarked |= IsMarked(
            (operation as ILocalFunctionOperation)?.Symbol ?? (operation as IAnonymousFunctionOperation)?.Symbol);
        if (isMarked && FindManagedUse(operation) is string managedUse)
        {
            context.ReportDiagnostic(Diagnostic.Create(Rules.Unmanaged, operation.Syntax.GetLocation(), managedUse));
            return;
        }

        foreach (IOperation child in operation.ChildOperations)
        {
            Check(context, child, isMarked);
        }
    }

    private static string? FindManagedUse(IOperation operation)
    {
        ISymbol? callee = operation switch
        {
            IInvocationOperation call => call.TargetMethod,
            IPropertyReferenceOperation property => property.Property,
            IObjectCreationOperation creation => creation.Constructor,
            IConversionOperation conversion => conversion.OperatorMethod,
            IUnaryOperation unary => unary.OperatorMethod,
            IBinaryOperation binary => binary.OperatorMethod,
            ICompoundAssignmentOperation assignment => assignment.OperatorMethod,
            IIncrementOrDecrementOperation step => step.OperatorMethod,
            _ => null,
        };
        return operation.Type is ITypeSymbol type && !IsPlain(type) ? $"a value of the managed type '{type.Spell()}'"
            : callee is not null && !IsSafeToCall(callee) ? $"'{callee.Name}', which is not [Unmanaged] itself"
            : null;
    }

    private static bool IsPlain(ITypeSymbol type) =>
        type.IsUnmanagedType || type.SpecialType == SpecialType.System_Void || type.TypeKind == TypeKind.Error
        || (type is INamedTypeSymbol { Name: "Span" or "ReadOnlySpan" } span && span.TypeArguments.All(IsPlain));

    private static bool IsSafeToCall(ISymbol callee)
    {
        INamedTypeSymbol owner = callee.ContainingType;
        string space = owner.ContainingNamespace.ToDisplayString();
        return IsMarked(callee) || callee.IsImplicitlyDeclared || IsOnlyStorage(callee)
            || (owner.IsValueType && owner.SpecialType != SpecialType.None)
            || space.StartsWith("System.Runtime.Intrinsics", StringComparison.Ordinal)
            || (space.Split('.')[0] == "System" && s_plainSystemTypes.Contains(owner.Name))
            || (owner.TypeKind == TypeKind.Interface && space == "System.Numerics");
    }

    // An automatic property, or what a record's parameters declare.
    private static bool IsOnlyStorage(ISymbol member) =>
        member.DeclaringSyntaxReferences.Any(declaration => declaration.GetSyntax() switch
        {
            PropertyDeclarationSyntax { AccessorList.Accessors: var accessors } =>
                accessors.All(accessor => accessor is { Body: null, ExpressionBody: null }),
            var other => other is ParameterSyntax or TypeDeclarationSyntax,
        });

    private static bool IsMarked(ISymbol? symbol) => symbol is not (null or INamespaceSymbol)
        && (symbol.GetAttributes().Any(attribute => attribute.AttributeClass.IsBodkin("UnmanagedAttribute"))
            || IsMarked((symbol as IMethodSymbol)?.AssociatedSymbol ?? symbol.ContainingSymbol));
}
