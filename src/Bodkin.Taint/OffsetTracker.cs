using Bodkin.Taint.Generating;
using Bodkin.Taint.Sets;
using Bodkin.Taint.Storage;

namespace Bodkin.Taint;

/// <summary>A tracker whose tags are sets of marks, each of which is an offset in a source.</summary>
public sealed class OffsetTracker : TaintTracker
{
    private readonly SetStore _store;

    /// <summary>Starts to follow marks.</summary>
    /// <param name="tool">The tool, before it runs.</param>
    public OffsetTracker(Tool tool)
        : this(tool, new SetStore(tool))
    {
    }

    private OffsetTracker(Tool tool, SetStore store)
        : base(tool, store, new SetLowering()) => _store = store;

    /// <summary>Replaces the tags of some bytes with the marks of consecutive bytes of a source.</summary>
    /// <param name="place">The bytes.</param>
    /// <param name="source">Any number by which the tool knows the source.</param>
    /// <param name="offset">That of the first byte.</param>
    /// <exception cref="ArgumentOutOfRangeException">An offset would be negative or too large.</exception>
    public void Mark(Place place, int source, long offset)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(offset);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(place.Length, (ulong)(long.MaxValue - offset), nameof(place));
        lock (_store.Lock)
        {
            foreach (Place piece in _store.Pieces(place))
            {
                _store.Mark(_store.CellsOf(piece), new SourceByte(source, offset + (long)(piece.Start - place.Start)));
            }
        }
    }

    /// <summary>All the marks that some bytes have, ordered by source and offset.</summary>
    public IReadOnlyList<MarkRange> Marks(Place place) =>
        MarkReader.Unite([.. Runs(place).SelectMany(run => run.Marks)]);

    /// <summary>The marks of each of some bytes, in order. Clean bytes are left out.</summary>
    public IReadOnlyList<MarkRun> Runs(Place place)
    {
        List<MarkRun> runs = [];
        lock (_store.Lock)
        {
            foreach (Place piece in _store.Pieces(place))
            {
                MarkReader.AddRuns(_store.Sets, _store.CellsOf(piece), piece.Start - place.Start, runs);
            }
        }

        return runs;
    }
}
