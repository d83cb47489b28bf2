using System.Text.RegularExpressions;

namespace Bodkin.Gpu.Compiling;

/// <summary>Changes to LLVM's text, where the translator and the runtimes do not understand each other.</summary>
internal static partial class SpirRepairs
{
    /// <summary>The translator does not know <c>freeze</c>. A cast of a value to its own type stands in.</summary>
    public static string WithoutFreeze(string text) => Freeze().Replace(text, "= bitcast $1 $2 to $1");

    public static bool CallsMad(string text) => Mad().IsMatch(text);

    /// <summary>
    /// Undoes the translator's change of <c>a * b + c</c> into a call of <c>mad</c>, which may round differently.
    /// </summary>
    public static string WithContractions(string text) => Mad().Replace(text, call =>
    {
        string scalar = call.Groups["scalar"].Value switch { "half" => "f16", "float" => "f32", _ => "f64" };
        string vector = call.Groups["length"].Success ? $"v{call.Groups["length"]}" : "";
        return $"{call.Groups["type"]} @llvm.fmuladd.{vector}{scalar}(";
    });

    /// <summary>
    /// Removes <c>noinline</c>. PoCL inlines each function that asks for its work-item's ids, and aborts if it cannot.
    /// </summary>
    public static string Inlinable(string text) => NoInline().Replace(text, "nounwind");

    /// <summary>
    /// Makes pointers to events private. The translator makes them generic, which OpenCL C 1.2 lacks.
    /// </summary>
    public static string WithPrivateEvents(string text) => GenericEvent().Replace(text, "$1*")
        .Replace("addrspacecast %opencl.event_t", "bitcast %opencl.event_t", StringComparison.Ordinal)
        .Replace("wait_group_eventsiPU3AS49ocl_event", "wait_group_eventsiP9ocl_event", StringComparison.Ordinal);

    [GeneratedRegex(@"= freeze (.+?) ([^ ,\n]+)(?=, !|$)", RegexOptions.Multiline)]
    private static partial Regex Freeze();

    [GeneratedRegex(@"spir_func (?<type>(<(?<length>\d+) x )?(?<scalar>half|float|double)>?) @_Z3mad\w+\(")]
    private static partial Regex Mad();

    [GeneratedRegex(@"\b(noinline|optnone)\b(?<=^attributes .*)", RegexOptions.Multiline)]
    private static partial Regex NoInline();

    [GeneratedRegex(@"(%opencl\.event_t[.\d]*\*) addrspace\(4\)\*")]
    private static partial Regex GenericEvent();
}
