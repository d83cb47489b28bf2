using System.Globalization;
using System.Text;

namespace Bodkin.Profiles;

/// <summary>Words and numbers that several formats show.</summary>
internal static class Wording
{
    private const int LastNamedBin = 63;

    /// <summary>Fills in a line as <see cref="Total.Line"/> describes. Any other <c>%</c> stays as it is.</summary>
    public static string Fill(string template, IEnumerable<long> values, double percent)
    {
        var waiting = new Queue<long>(values);
        var line = new StringBuilder();
        for (ReadOnlySpan<char> rest = template; !rest.IsEmpty;)
        {
            (int length, string text) = rest switch
            {
                ['%', '%', ..] => (2, "%"),
                ['%', 'd', ..] when waiting.Count > 0 => (2, $"{waiting.Dequeue()}"),
                ['%', 'e', ..] => (2, Scientific(percent)),
                ['%', 'f', ..] => (2, $"{percent:F6}"),
                ['%', '.', '2', 'f', ..] => (4, $"{percent:F2}"),
                ['\n', ..] => (1, "\n"),
                _ => (1, rest[..1].ToString().Escaped()),
            };
            line.Append(text);
            rest = rest[length..];
        }

        return line.ToString();
    }

    /// <summary>As C's <c>%e</c>.</summary>
    public static string Scientific(double value) => value.ToString("0.000000e+00", CultureInfo.InvariantCulture);

    public static string Describe(ProfileObject data) => data.Kind switch
    {
        ProfileObjectKind.Stack => $"stack {data.Name}".TrimEnd(),
        ProfileObjectKind.Static => data.Module == "" ? $"static {data.Name}" : $"static {data.Name} in {data.Module}",
        ProfileObjectKind.Heap => $"heap {data.Name}".TrimEnd(),
        _ => $"unknown {data.Name}".TrimEnd(),
    };

    public static string Describe(ProfiledProcess process) =>
        $"{(process.Rank is int rank ? $"rank {rank}, " : "")}process {process.ProcessId} on {process.Host}";

    /// <summary>The numbers that a bin of a histogram is for.</summary>
    public static string Range(Histogram histogram, int bin)
    {
        string lowest = bin == 0 ? "0" : bin <= LastNamedBin ? $"{1UL << (bin - 1)}" : $"2^{bin - 1}";
        return bin == histogram.Bins.Count - 1 ? $"{lowest} or more"
            : bin is > 1 and <= LastNamedBin ? $"{lowest}-{(1UL << bin) - 1}"
            : lowest;
    }

    /// <summary>The bins up to the last that is not empty.</summary>
    public static IEnumerable<(int Bin, long Count)> UsedBins(Histogram histogram) =>
        histogram.Bins.Index().Reverse().SkipWhile(bin => bin.Item == 0).Reverse();
}
