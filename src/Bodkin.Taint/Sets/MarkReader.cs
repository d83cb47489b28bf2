namespace Bodkin.Taint.Sets;

/// <summary>Describes cells to a tool, in terms that stay valid when the sets are collected.</summary>
internal static class MarkReader
{
    public static void AddRuns(SetHeap sets, ReadOnlySpan<uint> cells, ulong start, List<MarkRun> runs)
    {
        for (int at = 0, length; cells[at..].IndexOfAnyExcept(0u) is >= 0 and int gap; at += length)
        {
            at += gap;
            uint tag = cells[at];
            length = Tag.IsMark(tag) ? sets.Pages.SequenceLength(cells[at..]) : 1;
            if (length > 1)
            {
                (int source, long offset) = sets.Pages.PositionOf(tag);
                runs.Add(new MarkRun(start + (ulong)at, (ulong)length, true, [new MarkRange(source, offset, length)]));
                continue;
            }

            length = cells[at..].IndexOfAnyExcept(tag) is >= 0 and int other ? other : cells.Length - at;
            var run = new MarkRun(start + (ulong)at, (ulong)length, false, RangesOf(sets.Flatten(tag)));
            if (runs is [.., { IsSequence: false } last] && last.Start + last.Length == run.Start
                && last.Marks.SequenceEqual(run.Marks))
            {
                runs[^1] = last with { Length = last.Length + run.Length };
            }
            else
            {
                runs.Add(run);
            }
        }
    }

    public static MarkRange[] Unite(IEnumerable<MarkRun> runs) => RangesOf(Stretch.Unite(
    [
        .. from run in runs
           from range in run.Marks
           select new Stretch(new Position(range.Source, range.Offset), range.Offset + range.Length - 1, 0, 0),
    ]));

    private static MarkRange[] RangesOf(List<Stretch> stretches) => [.. stretches.Select(stretch => stretch.Range)];
}
