// Marks all that the program reads, and follows it with labels or with sets of offsets.
using Bodkin;
using Bodkin.Taint;

var tool = new Tool(args) { HasReport = false };
TaintTracker taint = tool.Flag("--labels", "Use labels.") ? new LabelTracker(tool) : new OffsetTracker(tool);
var positions = new Dictionary<int, long>();
tool.OnSystemCallReturn(call =>
{
    if (call is { Number: SystemCall.Read, Result: > 0 })
    {
        var (source, bytes) = ((int)call[0], Place.Memory(call[1], (ulong)call.Result));
        long position = positions.GetValueOrDefault(source);
        (taint as LabelTracker)?.Mark(bytes, labels: 1);
        (taint as OffsetTracker)?.Mark(bytes, source, position);
        positions[source] = position + call.Result;
    }
});
tool.Run();
