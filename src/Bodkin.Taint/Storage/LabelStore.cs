using Bodkin.Taint.Routines;

namespace Bodkin.Taint.Storage;

/// <summary>Tags that are a bit for each label.</summary>
internal sealed class LabelStore(Tool tool) : TagStore<byte>(tool)
{
    public override Delegate AnchorRoutine { get; } = Transfers.AnchorLabels;

    public override Delegate MemoryProbe { get; } = Probes.HasLabels;

    public override uint Union(ref ThreadTags tags, uint first, uint second) => first | second;
}
