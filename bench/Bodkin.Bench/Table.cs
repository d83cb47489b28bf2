namespace Bodkin.Bench;

/// <summary>A Markdown table under a heading.</summary>
internal static class Table
{
    public static void Write(TextWriter writer, string title, string[] header, string[][] rows)
    {
        if (rows.Length == 0)
        {
            return;
        }

        int[] widths = [.. header.Select((_, column) => rows.Append(header).Max(row => row[column].Length))];
        string[] rule = [.. widths.Select((width, column) => (column == 0 ? "" : ":").PadLeft(width, '-'))];

        writer.WriteLine($"\n### {title}\n");
        foreach (string[] row in rows.Prepend(rule).Prepend(header))
        {
            var cells = row.Select((cell, column) =>
                column == 0 ? cell.PadRight(widths[column]) : cell.PadLeft(widths[column]));
            writer.WriteLine($"| {string.Join(" | ", cells)} |");
        }
    }
}
