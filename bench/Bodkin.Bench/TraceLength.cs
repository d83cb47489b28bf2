using System.Globalization;

namespace Bodkin.Bench;

/// <summary>Shows whether a trace that is ten times longer takes more memory.</summary>
internal static class TraceLength
{
    public const string Name = "trace-length";

    private const long ShortTrace = 10_000_000;
    private const string TraceFile = "trace.out";

    // The program runs to its end either way, so that only the length of the trace differs.
    private static readonly string[] Program = ["/usr/bin/gzip", "-n", "-c", "text2.txt"];

    public static string[] Header { get; } =
        ["Tool", "10 M instructions: file", "peak", "100 M instructions: file", "peak"];

    public static string[][] Measure(string bodkin) => [Row(bodkin, "binary"), Row(bodkin, "parquet")];

    private static string[] Row(string bodkin, string format)
    {
        string[] tool = ["memtrace", "--format", format];
        return [$"`{string.Join(' ', tool)}`", .. Cells(ShortTrace), .. Cells(10 * ShortTrace)];

        string[] Cells(long instructions)
        {
            string length = instructions.ToString(CultureInfo.InvariantCulture);
            Execution.Run([.. PeakMeter.Prefix, bodkin, .. tool, "--length", length, "-o", TraceFile, "--", .. Program])
                .ExpectSuccess();
            double fileMebibytes = new FileInfo(TraceFile).Length / (1024.0 * 1024);
            File.Delete(TraceFile);
            return [$"{fileMebibytes:F1}", $"{PeakMeter.ReadMebibytes():F1}"];
        }
    }
}
