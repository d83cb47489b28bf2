using System.Globalization;
using System.Text.RegularExpressions;

namespace Bodkin.Tests.Support;

/// <summary>The published executables, and their conventions.</summary>
internal static partial class Product
{
    public const int UsageError = 2;
    public const int OwnFailure = 125;
    public const int NotExecutable = 126;
    public const int NotFound = 127;

    public static string[] PairedCalls { get; } = ["--pair-calls-after", "0"];

    /// <summary>Forces the code for Intel's processors; or on one of those, where that is the default, AMD's.</summary>
    public static string[] OtherVendor { get; } =
        ["--tune-for", File.ReadLines("/proc/cpuinfo").Take(2).Last().Contains("AuthenticAMD") ? "intel" : "amd"];

    public static string Bodkin => Published("bodkin/bodkin", "src/Bodkin.Cli");

    public static string TestTools => Published("test-tools/bodkin-test-tools", "tests/Bodkin.TestTools");

    public static string ApiTools => Published("api-tools/bodkin-api-tools", "tests/Bodkin.ApiTools");

    /// <summary>The same command, run under a stock tool, a test tool or, with a capital, an API one.</summary>
    public static Command Under(this Command command, string tool, params IEnumerable<string> options) =>
        command.Behind([ExecutableOf(tool), tool, .. options, "--"]);

    private static string ExecutableOf(string tool) =>
        tool is "fullcall" or "inline" or "generated" or "throwing" or "nullref" or "wildwrite" ? TestTools
        : char.IsUpper(tool[0]) ? ApiTools
        : Bodkin;

    /// <summary>Reads a report, which must hold the line "Count N" and nothing else.</summary>
    public static long ReadCount(string path)
    {
        Assert.True(File.Exists(path), $"There is no report at {path}.");
        var report = File.ReadAllText(path);
        Assert.Matches(CountLine(), report);
        return long.Parse(CountLine().Match(report).Groups[1].Value, CultureInfo.InvariantCulture);
    }

    private static string Published(string executable, string project)
    {
        var path = Repository.Artifact(executable);
        var remedy = $"dotnet publish {project} -c Release -o artifacts/{Path.GetDirectoryName(executable)}";
        return File.Exists(path) ? path : throw new FileNotFoundException($"{path} is missing. Run: {remedy}");
    }

    [GeneratedRegex(@"\ACount (\d+)\n\z")]
    private static partial Regex CountLine();
}
