using Bodkin.Taint;

namespace Bodkin.ApiTools;

/// <summary>Serves the requests of tests/programs/taint/taint.h, which are system calls that Linux lacks.</summary>
public static class TaintTools
{
    private enum Request
    {
        Mark = 5000,
        Differs,
        Dump,
        MarkRegister,
        CopyFromRegister,
    }

    public static void Taint(Tool tool)
    {
        bool hasLabels = tool.Flag("--labels", "Stand for each offset by one of eight labels.");
        bool followsAddresses = tool.Flag("--addresses", "Follow addresses.");
        bool marksInput = tool.Flag("--input", "Mark all that is read.");
        bool isWatching = tool.Flag("--watch", "Insert a call that does nothing at every instruction.");
        if (tool.Flag("--second", "Come after another tracker, which takes the best places for its tables."))
        {
            _ = new LabelTracker(tool);
        }

        TaintTracker taint = hasLabels
            ? new LabelTracker(tool) { FollowsAddresses = followsAddresses }
            : new OffsetTracker(tool) { FollowsAddresses = followsAddresses };
        long position = 0;
        tool.OnSystemCallReturn(call =>
        {
            if (marksInput && call is { Number: SystemCall.Read, Result: > 0 })
            {
                Mark(taint, Place.Memory(call[1], (ulong)call.Result), position);
                position += call.Result;
            }

            call.Result = Serve(tool, taint, call) ?? call.Result;
        });
        if (isWatching)
        {
            tool.OnInstruction(instruction => instruction.Before.Call(static () => { }));
        }
    }

    private static long? Serve(Tool tool, TaintTracker taint, SystemCallEvent call)
    {
        var memory = Place.Memory(call[0], call[1]);
        switch ((Request)call.Number)
        {
            case Request.Mark:
                Mark(taint, memory, (long)call[2]);
                return 0;
            case Request.Differs:
                return FirstDifference(tool, taint, memory, (long)call[2], (long)call[3], (long)call[4]);
            case Request.Dump:
                tool.Output.WriteLine(Describe(taint, memory));
                return 0;
            case Request.MarkRegister:
                Mark(taint, Place.Register(call.Thread, (Reg)call[0]).Slice(0, call[1]), (long)call[2]);
                return 0;
            case Request.CopyFromRegister:
                taint.Copy(memory, Place.Register(call.Thread, (Reg)call[2]).Slice(0, call[1]));
                return 0;
            default:
                return null;
        }
    }

    // Neighbouring bytes, words and vectors all differ.
    private static byte LabelOf(long offset) => (byte)(1 << (int)((offset + (offset / 8) + (offset / 64)) % 8));

    private static void Mark(TaintTracker taint, Place place, long offset)
    {
        (taint as OffsetTracker)?.Mark(place, source: 1, offset);
        for (ulong i = 0; taint is LabelTracker labels && i < place.Length; i++)
        {
            labels.Mark(place.Slice(i, 1), LabelOf(offset + (long)i));
        }
    }

    /// <summary>
    /// Byte i must have just the marks from first + i * step on, so many of them. Otherwise this gives i.
    /// </summary>
    private static long FirstDifference(Tool tool, TaintTracker taint, Place place, long first, long step, long count)
    {
        bool isWhole = count == 0
            ? taint.IsClean(place)
            : (step, count) == (1, 1) && taint is OffsetTracker all && all.Runs(place) is [{ IsSequence: true } run]
                && run.Marks[0] == new MarkRange(1, first, (long)place.Length);
        for (long i = 0; i < (long)place.Length && !isWhole; i++, first += step)
        {
            Place cell = place.Slice((ulong)i, 1);
            bool isRight = taint is LabelTracker labels
                ? labels.Labels(cell) == LabelsOf(first, count)
                : ((OffsetTracker)taint).Marks(cell).SequenceEqual(count == 0 ? [] : [new MarkRange(1, first, count)]);
            if (!isRight)
            {
                tool.Warn($"byte {i} should have {first}+{count}, but has '{Describe(taint, cell)}'");
                return i;
            }
        }

        return -1;
    }

    private static byte LabelsOf(long first, long count)
    {
        byte labels = 0;
        for (long i = 0; i < count && labels != byte.MaxValue; i++)
        {
            labels |= LabelOf(first + i);
        }

        return labels;
    }

    private static string Describe(TaintTracker taint, Place place) => taint is LabelTracker labels
        ? Convert.ToHexString(
            [.. Enumerable.Range(0, (int)place.Length).Select(i => labels.Labels(place.Slice((ulong)i, 1)))])
        : string.Join(
            ' ',
            from run in ((OffsetTracker)taint).Runs(place)
            let marks = string.Join(',', run.Marks.Select(range => $"{range.Offset}+{range.Length}"))
            select $"{run.Start}:{run.Length}:{(run.IsSequence ? "each" : "all")}:{marks}");
}
