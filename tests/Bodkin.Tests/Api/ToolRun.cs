using System.Text.RegularExpressions;

namespace Bodkin.Tests.Api;

/// <summary>A finished run of a tool, and its report. By default the program must behave as natively.</summary>
internal sealed record ToolRun(Outcome Outcome, string Program, string ReportPath)
{
    public string[] RawLines
    {
        get
        {
            Outcome.Expect(File.Exists(ReportPath), $"a report at {ReportPath}");
            return File.ReadAllLines(ReportPath);
        }
    }

    /// <summary>The report, with labels for addresses.</summary>
    public string[] Lines => [.. RawLines.Select(new Labels(Program).Apply)];

    public ToolRun Exits(int status)
    {
        Outcome.Expect(Ending.Exit(status));
        return this;
    }

    public ToolRun Prints(string output)
    {
        Outcome.ExpectSuccess().ExpectOutput(output + "\n");
        return this;
    }

    /// <summary>In the expectation, a semicolon ends a line as well as a line break does.</summary>
    public ToolRun Reports(string expected)
    {
        var wanted =
            expected.Split([';', '\n'], StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries);
        var lines = Lines.Select(line => line.Trim()).ToArray();
        Outcome.Expect(
            lines.SequenceEqual(wanted),
            $"the report\n  {string.Join("; ", wanted)}\nbut got\n  {string.Join("; ", lines.Take(200))}");
        return this;
    }

    public ToolRun ReportMatches(string pattern)
    {
        var report = string.Join('\n', Lines);
        Outcome.Expect(Regex.IsMatch(report, pattern), $"the report to match {pattern}, but got\n{report}");
        return this;
    }
}
