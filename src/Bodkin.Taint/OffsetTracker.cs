namespace Bodkin.Taint;

/// <summary>A tracker whose tags are sets of marks, each of which is an offset in a source.</summary>
public sealed class OffsetTracker : TaintTracker
{
    /// <param name="tool">The tool, before it runs.</param>
    public OffsetTracker(Tool tool) => _ = tool;

    /// <summary>Replaces the tags of some bytes with the marks of consecutive bytes of a source.</summary>
    public void Mark(Place place, int source, long offset) => throw new NotSupportedException();

    /// <summary>All the marks that some bytes have, ordered by source and offset.</summary>
    public IReadOnlyList<MarkRange> Marks(Place place) => throw new NotSupportedException();

    /// <summary>The marks of each of some bytes, in order. Clean bytes are left out.</summary>
    public IReadOnlyList<MarkRun> Runs(Place place) => throw new NotSupportedException();
}
