namespace Bodkin.Gpu.Layer;

/// <summary>
/// A launch whose results have not yet gone to the tool. It owns its buffers, and references to its event and queue.
/// </summary>
internal sealed unsafe class RunningLaunch(LaunchPlan plan, InstrumentedKernel instrumented, string whyUnchanged)
{
    private const int Complete = 0;

    private nint[] _buffers = [];
    private string _problem = whyUnchanged;

    public nint Event { get; set; }

    public bool WritesHostMemory => instrumented.Code.WritesHostMemory && _buffers.Length > 0;

    /// <summary>How much of the device's memory it holds.</summary>
    public long Bytes { get; private set; }

    /// <summary>A negative status is an error, which also ends the launch.</summary>
    public bool HasEnded => Progress <= Complete;

    private int Progress => Cl.Get<int>(Function.GetEventInfo, Event, Info.EventStatus);

    /// <summary>Returns false if the original is to run instead.</summary>
    public bool TryInstrumented(KernelState original, Func<nint, Status> enqueue)
    {
        if (plan.Profile is [])
        {
            return false;
        }

        long[] traces = Array.ConvertAll(instrumented.Code.Traces, trace => (long)trace.Capacity * trace.RecordSize);
        _buffers =
        [
            Cl.CreateBuffer(instrumented.Context, plan.Profile.Length, plan.Profile),
            .. traces.Select(size => Cl.CreateBuffer(instrumented.Context, size, content: null)),
        ];
        Cl.Call(Function.RetainCommandQueue, instrumented.Queue);
        _problem = _buffers.Contains(0) ? "the device has no room for the tool's buffers"
            : instrumented.Enqueue(original, _buffers, enqueue) is not Status.Success and var status
                ? $"the runtime did not launch the rewritten kernel (error {(int)status})"
                : "";
        if (_problem != "")
        {
            ReleaseBuffers();
            return false;
        }

        Bytes = plan.Profile.Length + traces.Sum();
        return true;
    }

    public void Refuse() => ToolConnection.Complete(new Completion(plan.Number, LaunchOutcome.Refused, "", -1, []));

    /// <summary>Hands the results of a launch that has ended to the tool.</summary>
    public void Deliver()
    {
        ToolConnection.Complete(
            Progress is < Complete and int error ? Failure($"a launch failed with error {error}")
            : ReadResults() is { } results
                ? new Completion(plan.Number, LaunchOutcome.Finished, _problem, Duration(), results)
            : Failure("the results of a launch could not be read from the device"));
        ReleaseBuffers();
        Cl.Call(Function.ReleaseEvent, Event);

        Completion Failure(string problem) => new(plan.Number, LaunchOutcome.Failed, problem, -1, []);
    }

    private long Duration() =>
        ToolConnection.Needs.MeasuresTime
            && Cl.Get<long>(Function.GetEventProfilingInfo, Event, Info.ProfilingEnd) is not 0 and long end
            ? end - Cl.Get<long>(Function.GetEventProfilingInfo, Event, Info.ProfilingStart)
            : -1;

    private byte[][]? ReadResults()
    {
        if (_buffers is [])
        {
            return [];
        }

        if (!Read(_buffers[0], plan.Profile))
        {
            return null;
        }

        byte[][] traces = Array.ConvertAll(instrumented.Code.Traces, trace => GC.AllocateUninitializedArray<byte>(
            (int)Math.Min(BitConverter.ToUInt32(plan.Profile, trace.CursorOffset), trace.Capacity) * trace.RecordSize));
        return _buffers[1..].Zip(traces).All(pair => Read(pair.First, pair.Second)) ? [plan.Profile, .. traces] : null;
    }

    private bool Read(nint buffer, byte[] content)
    {
        fixed (byte* bytes = content)
        {
            (nint queue, nuint size) = (instrumented.Queue, (nuint)content.Length);
            return size == 0
                || Cl.ReadBuffer(queue, buffer, blocks: 1, 0, size, bytes, 0, null, null) == Status.Success;
        }
    }

    private void ReleaseBuffers()
    {
        if (_buffers.Length > 0)
        {
            Cl.Call(Function.ReleaseCommandQueue, instrumented.Queue);
        }

        foreach (nint buffer in _buffers.Where(buffer => buffer != 0))
        {
            Cl.Call(Function.ReleaseMemObject, buffer);
        }

        _buffers = [];
    }
}
