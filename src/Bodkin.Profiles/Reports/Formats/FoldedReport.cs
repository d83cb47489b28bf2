using Bodkin.Formats;

namespace Bodkin.Profiles;

/// <summary>A line for each stack: <c>main;parse;next 1200</c>.</summary>
internal static class FoldedReport
{
    public static void Write(Report report, TextWriter output)
    {
        OrderedDictionary<string, int> names = [];
        CostTree tree = report.Stacks(report.MetricsOrPlaceholder[..1], number =>
            report.Contexts.Locations[number] is { Kind: LocationKind.Instruction, Function.Name: string name }
                ? names.Number(Escaping.Escape(name == "" ? "??" : name, separators: ";"))
                : CostTree.Skipped);
        foreach (int node in tree.NodesWithCost)
        {
            IEnumerable<string> stack =
                tree.Keys(node).Reverse().Select(key => key == CostTree.Cut ? CostTree.CutName : names.GetAt(key).Key);
            output.WriteLine($"{string.Join(';', stack)} {tree.Own[0][node]}");
        }
    }
}
