using System.Runtime.InteropServices;

namespace Bodkin.Taint.Sets;

/// <summary>Describes cells to a tool, in terms that stay valid when the sets are collected.</summary>
internal static class MarkReader
{
    public static void AddRuns(SetHeap sets, ReadOnlySpan<uint> cells, ulong start, List<MarkRun> runs)
    {
        (uint Set, MarkRange[] Marks) latest = (0, []);
        for (int at = 0, length; cells[at..].IndexOfAnyExcept(0u) is >= 0 and int gap; at += length)
        {
            at += gap;
            uint tag = cells[at];
            length = Tag.IsMark(tag) ? sets.Pages.SequenceLength(cells[at..]) : 1;
            if (length > 1)
            {
                (int source, long offset) = sets.Pages.SourceByteOf(tag);
                runs.Add(new MarkRun(start + (ulong)at, (ulong)length, true, [new MarkRange(source, offset, length)]));
                continue;
            }

            length = cells[at..].IndexOfAnyExcept(tag) is >= 0 and int other ? other : cells.Length - at;

            // The bytes of compressed output have different tags for one large set, which is spelled out once.
            uint set = Tag.IsMark(tag) ? tag : sets.Resolve(tag);
            latest = set == latest.Set ? latest : (set, sets.Flatten(set));
            var run = new MarkRun(start + (ulong)at, (ulong)length, false, latest.Marks);
            if (runs is [.., { IsSequence: false } last] && last.Start + last.Length == run.Start
                && (ReferenceEquals(last.Marks, run.Marks) || last.Marks.SequenceEqual(run.Marks)))
            {
                runs[^1] = last with { Length = last.Length + run.Length };
            }
            else
            {
                runs.Add(run);
            }
        }
    }

    /// <summary>Puts ranges in order, and joins those that touch.</summary>
    public static MarkRange[] Unite(List<MarkRange> ranges)
    {
        ranges.Sort((one, other) => (one.Source, one.Offset).CompareTo((other.Source, other.Offset)));
        Span<MarkRange> all = CollectionsMarshal.AsSpan(ranges);
        int count = 0;
        foreach (MarkRange next in all)
        {
            MarkRange last = all[Math.Max(count - 1, 0)];
            if (count > 0 && last.Source == next.Source && next.Offset - last.Offset <= last.Length)
            {
                all[count - 1] = last with { Length = Math.Max(last.Length, next.Offset - last.Offset + next.Length) };
            }
            else
            {
                all[count++] = next;
            }
        }

        return [.. all[..count]];
    }
}
