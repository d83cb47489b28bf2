using System.Text.RegularExpressions;

namespace Bodkin.Bench;

/// <summary>A line of bench/list.tsv.</summary>
internal sealed partial record Workload(string Name, WorkloadSet Set, string[] Command)
{
    private const string ListPath = "bench/list.tsv";

    /// <summary>Read when first asked for, which the options do from the repository's root.</summary>
    public static Workload[] All => field ??= File.Exists(ListPath)
        ? [.. File.ReadLines(ListPath).Where(line => line is [not '#', ..]).Select(Parse)]
        : throw new BenchException($"there is no {ListPath}; run this from the repository's root");

    private static Workload Parse(string line) => line.Split('\t') is [var name, var set, var command]
        ? new Workload(name, WorkloadSet.Named(set), [.. Word().Matches(command).Select(word => word.Value.Trim('"'))])
        : throw new BenchException($"expected three columns in {ListPath}: {line}");

    [GeneratedRegex("\"[^\"]*\"|[^ ]+")]
    private static partial Regex Word();
}
