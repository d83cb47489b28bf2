using System.Text.RegularExpressions;
using Bodkin.Tests.Sequences;
using Iced.Intel;

namespace Bodkin.Tests.Api;

/// <summary>Runs the tools of tests/Bodkin.ApiTools on the programs of tests/programs/api.</summary>
public abstract class ApiTest : ScratchTest
{
    public static TheoryData<string> Tiers => ["inline", "leaf", "full"];

    private protected virtual string[] ToolOptions => [];

    private protected virtual string[] CompilerOptions => [];

    private protected string Build(string program, params string[] options) =>
        Compiler.Build($"api/{program}", [.. CompilerOptions, .. options]);

    private protected static void Require(CpuidFeature feature) =>
        Assert.SkipUnless(HostCpu.Has(feature), $"The CPU lacks {feature}.");

    /// <summary>Each of the two is a name followed by arguments, with spaces between.</summary>
    private protected Command Under(string tool, string program)
    {
        var words = program.Split(' ');
        var path = Path.IsPathRooted(words[0]) ? words[0] : Build(words[0]);
        return Command([Product.ApiTools, .. tool.Split(' '), .. ToolOptions, "--", path, .. words[1..]]);
    }

    private protected ToolRun Run(string tool, string program, string report = "report")
    {
        var command = Under(tool, program);
        return new ToolRun(command.Run(), command.Words.SkipWhile(word => word != "--").ElementAt(1), Scratch[report]);
    }

    /// <summary>Runs a tool with its routines for one tier, and checks that they did get that tier.</summary>
    private protected ToolRun RunInTier(string tier, string tool, string program)
    {
        var run = Run($"{tool} --tier {tier} --explain", program);
        var verdicts = Regex.Matches(run.Outcome.Error, $@"(?im)^bodkin: \S*{tier}\w+: (.*)$");
        var expected = tier == "inline" ? "inline" : $"{tier} call, because ";
        run.Outcome.Expect(
            verdicts.Count > 0
                && verdicts.All(line => line.Groups[1].Value.StartsWith(expected, StringComparison.Ordinal)),
            $"every routine to be explained as '{expected}'");
        return run;
    }

    private protected static string Each<T>(IEnumerable<T> items, Func<T, string> line) =>
        string.Concat(items.Select(item => $"{line(item)};"));
}
