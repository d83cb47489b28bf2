using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Bodkin.Generators;

/// <summary>Warns of <c>System.Console</c>, since a tool lives in the program's process.</summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class ConsoleAnalyzer : DiagnosticAnalyzer
{
    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics => [Rules.Console];

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(GeneratedCodeAnalysisFlags.None);
        context.RegisterOperationAction(
            Check, OperationKind.Invocation, OperationKind.PropertyReference, OperationKind.MethodReference);
    }

    private static void Check(OperationAnalysisContext context)
    {
        ISymbol member = context.Operation is IInvocationOperation call
            ? call.TargetMethod
            : ((IMemberReferenceOperation)context.Operation).Member;
        if (member.ContainingType.IsNamed("System", "Console"))
        {
            context.ReportDiagnostic(Diagnostic.Create(Rules.Console, context.Operation.Syntax.GetLocation()));
        }
    }
}
