using System.Globalization;
using System.Text.Json;

namespace Bodkin.Tests.StockTools;

/// <summary>Runs the programs of tests/programs/tools under a stock tool, named with its options.</summary>
public abstract class StockToolTest : ScratchTest
{
    private protected const string ReportName = "report";

    private protected static string Calls => Compiler.Build("tools/calls.S");

    private protected static string FixedAddresses => Compiler.Build("tools/fixed_addresses.c");

    private protected string Report => Scratch[ReportName];

    private protected static ulong Hex(string text) => Convert.ToUInt64(text, 16);

    private protected static long Number(string text) => long.Parse(text, CultureInfo.InvariantCulture);

    private protected static string[] Words(string line) => line.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    /// <summary>The lines before the last one, which must be <paramref name="ending"/>.</summary>
    private protected static string[] Before(string ending, string[] lines)
    {
        Assert.Equal(ending, lines[^1]);
        return lines[..^1];
    }

    private protected Command Under(string tool, params string[] program) =>
        Command([Product.Bodkin, .. Words(tool), "-o", ReportName, "--", .. program]);

    /// <summary>Returns the path of the report.</summary>
    private protected string Run(string tool, params string[] program)
    {
        Under(tool, program).Run().ExpectSuccess();
        return Report;
    }

    private protected string[] Lines(string tool, params string[] program) => File.ReadAllLines(Run(tool, program));

    private protected JsonElement Json(string tool, params string[] program)
    {
        var report = JsonElement.Parse(File.ReadAllBytes(Run($"{tool} --format json", program)));
        Assert.Equal(Words(tool)[0], report.GetProperty("tool").GetString());
        Assert.Equal(1, report.GetProperty("version").GetInt32());
        return report;
    }

    /// <summary>The addresses of a program's symbols, according to nm.</summary>
    private protected Dictionary<string, ulong> Symbols(string program) =>
        Command("nm", "--defined-only", program).Run().ExpectSuccess().OutputLines
            .Select(Words).DistinctBy(words => words[2]).ToDictionary(words => words[2], words => Hex(words[0]));
}
