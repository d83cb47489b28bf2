using System.Globalization;

namespace Bodkin.Bench;

/// <summary>
/// Measures a command's peak resident memory. A child's peak includes the memory that it had before exec, which for a
/// child of ours is the .NET runtime's. GNU time is a small parent.
/// </summary>
internal static class PeakMeter
{
    private const string PeakFile = "peak.txt";

    public static string[] Prefix { get; } = ["/usr/bin/time", "--format=%M", $"--output={PeakFile}"];

    public static double ReadMebibytes() =>
        double.Parse(File.ReadAllText(PeakFile), CultureInfo.InvariantCulture) / 1024;
}
