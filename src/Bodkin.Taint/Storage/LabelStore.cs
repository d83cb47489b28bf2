using Bodkin.Taint.Routines;

namespace Bodkin.Taint.Storage;

/// <summary>Tags that are a bit for each label.</summary>
internal sealed class LabelStore : TagStore<byte>
{
    private readonly SharedRoutine _combine;

    public LabelStore(Tool tool)
        : base(tool) => _combine = tool.SharedRoutine(Tags, LabelRoutines.Combine);

    public override Delegate MemoryCheck { get; } = SinkChecks.HasLabels;

    public override SharedRoutine RoutineFor(Shape shape) => _combine;

    public override uint Union(ref ThreadTags tags, uint first, uint second) => first | second;
}
