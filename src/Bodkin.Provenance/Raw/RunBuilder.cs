using System.Runtime.InteropServices;

namespace Bodkin.Provenance;

/// <summary>One byte of a source.</summary>
internal readonly record struct Mark(int Ufd, long Offset)
{
    public Mark Next => this with { Offset = Offset + 1 };

    public bool IsBefore(Mark other) => Ufd != other.Ufd ? Ufd < other.Ufd : Offset < other.Offset;
}

/// <summary>
/// Turns the marks of the bytes of one write into <c>w</c> records, by DataTracker's rules. For marks with the offsets
/// 0, 1, 2, 2, 2, 3 it writes a SEQ of two bytes, a REP of three and a NONE.
/// </summary>
internal sealed class RunBuilder(RawWriter writer)
{
    // After this many bytes of one pattern, every open run is of that pattern and simply grows.
    private const int BytesToSettle = 3;

    // The runs that reach the last byte, in the order of their last marks.
    private List<OpenRun> _open = [];
    private List<OpenRun> _next = [];
    private long _end;

    private enum Shape
    {
        Single,
        Sequence,
        Repeat,
    }

    /// <summary>The ufd that is written to. Call <see cref="Finish"/> before changing it.</summary>
    public int Output { get; set; }

    /// <summary>Adds bytes that each have the next mark.</summary>
    public void AddSequence(long offset, long length, Mark first)
    {
        long stepped = Math.Min(length, BytesToSettle);
        for (long i = 0; i < stepped; i++)
        {
            Step(offset + i, [first with { Offset = first.Offset + i }]);
        }

        Grow(length - stepped);
    }

    /// <summary>Adds bytes that each have all of some marks, which are in order.</summary>
    public void AddRepeat(long offset, long length, ReadOnlySpan<Mark> marks)
    {
        long stepped = Math.Min(length, BytesToSettle);
        for (long i = 0; i < stepped; i++)
        {
            Step(offset + i, marks);
        }

        Grow(length - stepped);
    }

    public void Finish()
    {
        foreach (OpenRun run in _open)
        {
            Emit(run);
        }

        _open.Clear();
    }

    private void Step(long offset, ReadOnlySpan<Mark> marks)
    {
        if (offset != _end)
        {
            Finish();
        }

        ReadOnlySpan<OpenRun> open = CollectionsMarshal.AsSpan(_open);
        foreach (Mark mark in marks)
        {
            for (; open is [var first, ..] && first.Last.IsBefore(mark) && !Continues(open, mark); open = open[1..])
            {
                Emit(first);
            }

            if (open is [var run, ..] && !mark.IsBefore(run.Last))
            {
                _next.Add(run.Last == mark ? Repeat(run) : new(Shape.Sequence, run.Start, run.Length + 1, mark));
                open = open[1..];
            }
            else
            {
                _next.Add(new OpenRun(Shape.Single, offset, 1, mark));
            }
        }

        foreach (OpenRun run in open)
        {
            Emit(run);
        }

        (_open, _next, _end) = (_next, _open, offset + 1);
        _next.Clear();
    }

    // Whether a mark extends the first open run as a sequence. Repeating the next open run takes priority.
    private static bool Continues(ReadOnlySpan<OpenRun> open, Mark mark) =>
        open[0].Last.Next == mark && open[0].Shape != Shape.Repeat && (open.Length == 1 || open[1].Last != mark);

    private OpenRun Repeat(OpenRun run)
    {
        if (run.Shape != Shape.Sequence)
        {
            return run with { Shape = Shape.Repeat, Length = run.Length + 1 };
        }

        Emit(run with { Length = run.Length - 1, Last = run.Last with { Offset = run.Last.Offset - 1 } });
        return new OpenRun(Shape.Repeat, run.Start + run.Length - 1, 2, run.Last);
    }

    private void Grow(long bytes)
    {
        _end += bytes;
        foreach (ref OpenRun run in CollectionsMarshal.AsSpan(_open))
        {
            long last = run.Last.Offset + (run.Shape == Shape.Sequence ? bytes : 0);
            run = run with { Length = run.Length + bytes, Last = run.Last with { Offset = last } };
        }
    }

    private void Emit(OpenRun run)
    {
        (string kind, long first) = run.Shape switch
        {
            Shape.Sequence => ("SEQ", run.Last.Offset - run.Length + 1),
            Shape.Repeat => ("REP", run.Last.Offset),
            _ => ("NONE", run.Last.Offset),
        };
        writer.Derive(Output, run.Last.Ufd, new Run(run.Start, run.Length, first), kind);
    }

    private readonly record struct OpenRun(Shape Shape, long Start, long Length, Mark Last);
}
