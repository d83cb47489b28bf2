using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary><c>proccount</c>: counts the calls of each routine, and the instructions that it executes.</summary>
internal static class RoutineCounter
{
    public static void SetUp(Tool tool)
    {
        var counters = new Counters<BlockPart>(tool);
        tool.OnBlock(block =>
        {
            // A block can run on from one routine into the next.
            BlockPart? part = null;
            foreach (Instruction instruction in block.Instructions)
            {
                Routine? routine = instruction.Routine;
                if (routine != part?.Routine)
                {
                    Count(block, part);
                    part = routine is null
                        ? null
                        : new BlockPart(routine, instruction.Address == routine.Address && !routine.IsPart);
                }

                part?.Instructions += 1;
            }

            Count(block, part);
        });
        tool.Summarize(text => WriteText(text, Totals()), json => json.Add("routines", Totals(), row => json
            .Add("name", row.Routine.Name)
            .Add("demangled", row.Routine.DemangledName)
            .Add("image", row.Routine.Image.Path)
            .AddAddress("address", row.Routine.Address)
            .Add("calls", row.Calls)
            .Add("instructions", row.Instructions)));

        List<Row> Totals() => Sum(counters);

        void Count(Block block, BlockPart? part)
        {
            if (part is not null)
            {
                counters.Count(block.Anywhere, part);
            }
        }
    }

    private static List<Row> Sum(Counters<BlockPart> counters)
    {
        var rows = new Dictionary<Routine, Row>();
        counters.ForEach((part, count) =>
        {
            Routine function = part.Routine.Function;
            Row row = rows.GetValueOrDefault(function) ?? (rows[function] = new Row(function));
            row.Calls += part.IsEntry ? count : 0;
            row.Instructions += part.Instructions * count;
        });

        List<Row> lastFirst = [.. rows.Values];
        lastFirst.Sort((a, b) => a.Routine.Image == b.Routine.Image
            ? b.Routine.Address.CompareTo(a.Routine.Address)
            : b.Routine.Image.Id - a.Routine.Image.Id);
        return lastFirst;
    }

    private static void WriteText(TextWriter output, List<Row> rows)
    {
        output.WriteLine($"{"Procedure",23} {"Image",15} {"Address",18} {"Calls",12} {"Instructions",12}");
        foreach (Row row in rows)
        {
            string name = Escaping.Escape(row.Routine.Name, " ");
            string image = Escaping.Escape(row.Routine.Image.Name, " ");
            output.WriteLine($"{name,23} {image,15} {row.Routine.Address,18:x} {row.Calls,12} {row.Instructions,12}");
        }
    }

    /// <summary>The part of a block that lies in one routine.</summary>
    private sealed record BlockPart(Routine Routine, bool IsEntry)
    {
        public int Instructions { get; set; }
    }

    private sealed class Row(Routine routine)
    {
        public Routine Routine => routine;

        public long Calls { get; set; }

        public long Instructions { get; set; }
    }
}
