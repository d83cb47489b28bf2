using System.Collections.Immutable;
using Microsoft.CodeAnalysis;

namespace Bodkin.Generators;

/// <summary>What can be wrong with a tool, and how that is said.</summary>
internal static class Rules
{
    public static DiagnosticDescriptor Count { get; } =
        Error("BK0001", "There must be one argument for each parameter or field", "{0} has {1}, but is given {2}");

    public static DiagnosticDescriptor Type { get; } =
        Error("BK0002", "An argument must fit its parameter or field", "{0} of {1} is '{2}', but is given '{3}'{4}");

    public static DiagnosticDescriptor Result { get; } =
        Error("BK0003", "A routine must return the right type", "{0} returns '{1}', but a routine for {2} must {3}");

    public static DiagnosticDescriptor TooManyParameters { get; } = Error(
        "BK0004",
        "A routine has too many parameters",
        "{0} has {1} parameters, and the most is {2}; pass the rest in a closure or in per-thread data");

    public static DiagnosticDescriptor Console { get; } = new(
        "BK0005",
        "A tool should not use System.Console",
        "Console shares the program's streams, and opens descriptors that the program can see; use Tool.Output or "
            + "Tool.Warn",
        "Bodkin",
        DiagnosticSeverity.Warning,
        isEnabledByDefault: true);

    public static DiagnosticDescriptor Unmanaged { get; } =
        Error("BK0006", "[Unmanaged] code must touch no managed object", "[Unmanaged] code cannot use {0}");

    public static ImmutableArray<DiagnosticDescriptor> ForCalls => [Count, Type, Result, TooManyParameters];

    private static DiagnosticDescriptor Error(string id, string title, string message) =>
        new(id, title, message, "Bodkin", DiagnosticSeverity.Error, isEnabledByDefault: true);
}
