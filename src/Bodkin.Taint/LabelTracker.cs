using Bodkin.Taint.Generating;
using Bodkin.Taint.Storage;

namespace Bodkin.Taint;

/// <summary>A tracker whose tag is eight bits, each of which is a label. It is the faster kind.</summary>
public sealed class LabelTracker : TaintTracker
{
    private readonly LabelStore _store;

    /// <summary>Starts to follow labels.</summary>
    /// <param name="tool">The tool, before it runs.</param>
    public LabelTracker(Tool tool)
        : this(tool, new LabelStore(tool))
    {
    }

    private LabelTracker(Tool tool, LabelStore store)
        : base(tool, store, new LabelLowering()) => _store = store;

    /// <summary>Replaces the tags of some bytes with a bit for each label.</summary>
    public void Mark(Place place, byte labels)
    {
        foreach (Place piece in _store.Pieces(place))
        {
            _store.CellsOf(piece).Fill(labels);
        }
    }

    /// <summary>All the labels that some bytes have.</summary>
    public byte Labels(Place place)
    {
        byte labels = 0;
        foreach (Place piece in _store.Pieces(place))
        {
            foreach (byte cell in _store.CellsOf(piece))
            {
                labels |= cell;
            }
        }

        return labels;
    }
}
