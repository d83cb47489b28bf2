using System.Globalization;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.Diagnostics;

namespace Bodkin.Generators.Tests;

/// <summary>Compiles a few statements against the real library, with the analyzers.</summary>
internal static class Snippet
{
    private static readonly CSharpCompilation Empty = CSharpCompilation.Create(
        "snippet",
        references: ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!).Split(':')
            .Select(path => MetadataReference.CreateFromFile(path)),
        options: new CSharpCompilationOptions(OutputKind.DynamicallyLinkedLibrary, allowUnsafe: true));

    /// <summary>The analyzers' findings, as "BK0000 at `code`: message". The statements must be valid C#.</summary>
    public static async Task<string[]> Findings(string statements)
    {
        var (findings, errors) = await Compile(statements);
        Assert.Empty(errors);
        return findings;
    }

    public static async Task<(string[] Findings, Diagnostic[] Errors)> Compile(string statements)
    {
        var source = $$"""
            using System;
            using Bodkin;

            record struct Access(ulong Address, int Size, bool IsWrite);
            struct Pair { public static int Shared; public const int Fixed = 1; public long First; public uint Second; }

            unsafe class Example<T> where T : unmanaged
            {
                static void Add(ref long total, int amount) { }
                static void Take(T value) { }
                static bool Test(ulong address) => true;

                void Insert(Tool tool, CallSite site, Routine routine, Instruction instruction, PerThread<long> count,
                    TraceBuffer<Access> accesses, int* pointer, int number)
                {
                    {{statements}}
                }
            }
            """;
        var compilation = Empty.AddSyntaxTrees(CSharpSyntaxTree.ParseText(source));
        var findings = await compilation
            .WithAnalyzers([new CallAnalyzer(), new ConsoleAnalyzer(), new UnmanagedAnalyzer()])
            .GetAnalyzerDiagnosticsAsync();
        return (
            [.. findings.OrderBy(finding => finding.Location.SourceSpan.Start).Select(Describe)],
            [.. compilation.GetDiagnostics().Where(diagnostic => diagnostic.Severity == DiagnosticSeverity.Error)]);

        string Describe(Diagnostic finding)
        {
            var code = source[finding.Location.SourceSpan.Start..finding.Location.SourceSpan.End];
            return $"{finding.Id} at `{code}`: {finding.GetMessage(CultureInfo.InvariantCulture)}";
        }
    }
}
