using System.Collections.Immutable;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Diagnostics;
using Microsoft.CodeAnalysis.Operations;

namespace Bodkin.Generators;

/// <summary>
/// Checks the arguments of an inserted call against its routine, which C# cannot, as the API takes any delegate. It
/// reports only what is wrong for certain, and leaves the rest to the engine.
/// </summary>
[DiagnosticAnalyzer(LanguageNames.CSharp)]
public sealed class CallAnalyzer : DiagnosticAnalyzer
{
    private const int MaxParameters = 64;

    /// <inheritdoc/>
    public override ImmutableArray<DiagnosticDescriptor> SupportedDiagnostics => Rules.ForCalls;

    /// <inheritdoc/>
    public override void Initialize(AnalysisContext context)
    {
        context.EnableConcurrentExecution();
        context.ConfigureGeneratedCodeAnalysis(
            GeneratedCodeAnalysisFlags.Analyze | GeneratedCodeAnalysisFlags.ReportDiagnostics);
        context.RegisterOperationAction(Check, OperationKind.Invocation);
    }

    private static void Check(OperationAnalysisContext context)
    {
        var call = (IInvocationOperation)context.Operation;
        IMethodSymbol method = call.TargetMethod;
        bool isInsertion = method.Name switch
        {
            "Call" or "If" or "Fill" => method.ContainingType.IsBodkin("CallSite"),
            "Replace" => method.ContainingType.IsBodkin("Routine"),
            _ => false,
        };
        if (!isInsertion || call.Arguments.Length != 2)
        {
            return;
        }

        IOperation[] operands = [.. call.Arguments.OrderBy(a => a.Parameter?.Ordinal).Select(a => Unwrap(a.Value))];
        if (method.Name != "Fill")
        {
            CheckRoutine(context, method.Name, operands[0], operands[1]);
        }
        else if (method.TypeArguments[0] is { TypeKind: TypeKind.Struct } record)
        {
            string name = $"'{record.Spell()}'";
            CheckArguments(context, name, "field", ArgumentTarget.FieldsOf(record), operands[0], operands[1]);
        }
    }

    private static void CheckRoutine(OperationAnalysisContext context, string use, IOperation routine, IOperation list)
    {
        // The method itself knows the names of its parameters. Its delegate's type may call them arg1 and arg2.
        IOperation? target = (routine as IDelegateCreationOperation)?.Target;
        IMethodSymbol? invoke = (routine.Type as INamedTypeSymbol)?.DelegateInvokeMethod;
        IMethodSymbol? declared =
            (target as IMethodReferenceOperation)?.Method ?? (target as IAnonymousFunctionOperation)?.Symbol;
        if ((invoke is null || declared?.Parameters.Length == invoke.Parameters.Length ? declared : invoke)
            is not IMethodSymbol signature)
        {
            return;
        }

        string name = target is IAnonymousFunctionOperation
            ? "the lambda"
            : $"'{declared?.Name ?? routine.Syntax.ToString()}'";
        if (RequiredResult(use, signature) is string required)
        {
            string result = signature.ReturnType.Spell(signature.RefKind);
            Report(context, Rules.Result, routine, Capitalize(name), result, use, required);
        }

        if (signature.Parameters.Length is > MaxParameters and int count)
        {
            Report(context, Rules.TooManyParameters, routine, Capitalize(name), count, MaxParameters);
            return;
        }

        CheckArguments(context, name, "parameter", [.. signature.Parameters.Select(ArgumentTarget.Of)], routine, list);
    }

    // What the routine should return, if it does not.
    private static string? RequiredResult(string use, IMethodSymbol routine)
    {
        ITypeSymbol result = routine.ReturnType;
        bool isValue = routine.RefKind == RefKind.None;
        bool isBool = isValue && result.SpecialType == SpecialType.System_Boolean;
        bool isWord = isBool || (isValue && (result.IsInteger() || result
            is { TypeKind: TypeKind.Pointer or TypeKind.Enum } or { SpecialType: SpecialType.System_Char }));
        return use switch
        {
            _ when !result.IsKnown() => null,
            "Call" when !routine.ReturnsVoid => "return nothing",
            "If" when !isBool => "return 'bool'",
            "Replace" when !routine.ReturnsVoid && !isWord => "return an integer or nothing",
            _ => null,
        };
    }

    private static void CheckArguments(
        OperationAnalysisContext context,
        string name,
        string noun,
        ArgumentTarget[] targets,
        IOperation owner,
        IOperation list)
    {
        if (list is not ICollectionExpressionOperation { Elements: var arguments }
            || arguments.Any(argument => argument is ISpreadOperation))
        {
            return;
        }

        if (arguments.Length != targets.Length)
        {
            string types = targets.Length == 0 ? "" : $" ({string.Join<ArgumentTarget>(", ", targets)})";
            string wanted = Quantity(targets.Length, noun) + types;
            IOperation culprit = arguments.Length > targets.Length ? arguments[targets.Length] : owner;
            Report(context, Rules.Count, culprit, Capitalize(name), wanted, Quantity(arguments.Length, "argument"));
            return;
        }

        for (int i = 0; i < arguments.Length; i++)
        {
            ArgumentTarget target = targets[i];
            if (ArgumentValue.Of(arguments[i]) is ArgumentValue given && !given.MayFit(target, context.Compilation))
            {
                string advice = given.Advise(target);
                Report(context, Rules.Type, arguments[i], target.Description, name, target, given, advice);
            }
        }
    }

    private static IOperation Unwrap(IOperation value) =>
        value is IConversionOperation { OperatorMethod: null } conversion ? Unwrap(conversion.Operand) : value;

    private static string Quantity(int count, string noun) => count == 1 ? $"1 {noun}" : $"{count} {noun}s";

    private static string Capitalize(string text) => char.ToUpperInvariant(text[0]) + text.Substring(1);

    private static void Report(
        OperationAnalysisContext context, DiagnosticDescriptor rule, IOperation culprit, params object[] words) =>
        context.ReportDiagnostic(Diagnostic.Create(rule, culprit.Syntax.GetLocation(), words));
}
