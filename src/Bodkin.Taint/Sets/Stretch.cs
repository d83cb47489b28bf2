using System.Runtime.InteropServices;

namespace Bodkin.Taint.Sets;

/// <summary>Consecutive bytes of a source, with the marks of the first and the last.</summary>
internal readonly record struct Stretch(Position First, long Last, uint FirstMark, uint LastMark)
{
    public Node Node => Node.Interval(FirstMark, LastMark);

    public MarkRange Range => new(First.Source, First.Offset, Last - First.Offset + 1);

    public static Stretch Of(Node interval, MarkPages pages)
    {
        (Position one, Position other) = (pages.PositionOf(interval.High), pages.PositionOf(interval.Low));
        return one.Offset <= other.Offset
            ? new Stretch(one, other.Offset, interval.High, interval.Low)
            : new Stretch(other, one.Offset, interval.Low, interval.High);
    }

    /// <summary>Adds to an ordered list a stretch that starts no earlier than its last.</summary>
    public static void Append(List<Stretch> ordered, in Stretch next)
    {
        if (ordered.Count == 0 || !TryExtend(ref CollectionsMarshal.AsSpan(ordered)[^1], next))
        {
            ordered.Add(next);
        }
    }

    /// <summary>Puts stretches in order, and joins those that touch.</summary>
    public static List<Stretch> Unite(List<Stretch> any)
    {
        any.Sort((one, other) => one.First == other.First ? 0 : one.First.IsBefore(other.First) ? -1 : 1);
        List<Stretch> ordered = [];
        foreach (Stretch stretch in any)
        {
            Append(ordered, stretch);
        }

        return ordered;
    }

    /// <summary>Joins a stretch that starts no earlier, if the two touch.</summary>
    public static bool TryExtend(ref Stretch earlier, in Stretch later)
    {
        bool touches = earlier.First.Source == later.First.Source && later.First.Offset - 1 <= earlier.Last;
        if (touches && later.Last > earlier.Last)
        {
            earlier = earlier with { Last = later.Last, LastMark = later.LastMark };
        }

        return touches;
    }
}
