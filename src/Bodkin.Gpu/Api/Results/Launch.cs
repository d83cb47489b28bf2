using System.Runtime.InteropServices;
using Bodkin.Gpu.Protocol;

namespace Bodkin.Gpu;

/// <summary>One run of a kernel over its work-items.</summary>
public sealed class Launch
{
    private readonly LaunchRequest _request;
    private byte[][] _traces = [];
    private bool _hasStarted;

    internal Launch(Kernel kernel, long number, LaunchRequest request, bool isInstrumented)
    {
        (Kernel, Number, _request, IsInstrumented) = (kernel, number, request, isInstrumented);
        Profile = new byte[isInstrumented ? kernel.Profile.Size : 0];
    }

    /// <summary>The kernel.</summary>
    public Kernel Kernel { get; }

    /// <summary>Its number among the launches of all kernels, from zero.</summary>
    public long Number { get; }

    /// <summary>The name of the device.</summary>
    public string Device => _request.Device;

    /// <summary>How many work-items there are in each of its dimensions.</summary>
    public IReadOnlyList<ulong> GlobalSize => _request.GlobalSize;

    /// <summary>The size of a work-group. It is empty if the program leaves that to the runtime.</summary>
    public IReadOnlyList<ulong> LocalSize => _request.LocalSize;

    /// <summary>How many work-items there are in all.</summary>
    public ulong WorkItems => GlobalSize.Aggregate(1UL, (product, size) => product * size);

    /// <summary>
    /// Whether the kernel runs as the tool asked. If not, it runs unchanged and there are no results.
    /// </summary>
    public bool IsInstrumented { get; internal set; }

    /// <summary>How long the device took, in nanoseconds, if the tool <see cref="GpuTool.MeasuresTime"/>.</summary>
    public ulong? Nanoseconds { get; private set; }

    internal byte[] Profile { get; private set; }

    /// <summary>In <see cref="GpuTool.OnLaunch"/>: runs the original kernel this time.</summary>
    public void RunUnchanged() => IsInstrumented = _hasStarted
        ? throw new InvalidOperationException("The launch has started.")
        : false;

    /// <summary>
    /// Records of the profile buffer. What <see cref="GpuTool.OnLaunch"/> writes there, the kernel sees.
    /// </summary>
    /// <exception cref="InvalidOperationException">
    /// They are another kernel's, or the launch is not instrumented.
    /// </exception>
    public Span<T> Records<T>(ProfileArray<T> records)
        where T : unmanaged
    {
        Require(records.Owner);
        return MemoryMarshal.Cast<byte, T>(Profile.AsSpan(records.Offset))[..records.Length];
    }

    /// <summary>The records of a trace. Those of one work-item are in the order in which it wrote them.</summary>
    public Span<T> Records<T>(TraceBuffer<T> trace)
        where T : unmanaged
    {
        Require(trace.Storage.Cursor.Owner);
        return MemoryMarshal.Cast<byte, T>(
            _traces.ElementAtOrDefault(Kernel.Profile.Traces.IndexOf(trace.Storage)).AsSpan());
    }

    /// <summary>How many records did not fit in a trace.</summary>
    public ulong LostRecords<T>(TraceBuffer<T> trace)
        where T : unmanaged => Total(trace.Storage.Lost);

    /// <summary>A counter's sum over all the work-items.</summary>
    public ulong Total(Counter counter) => counter.Owner.Total(counter, this);

    /// <summary>Fills in what the kernel is to find in its profile buffer.</summary>
    internal void Start()
    {
        _hasStarted = true;
        if (IsInstrumented)
        {
            Kernel.Profile.Mappings.ForEach(mapping => mapping.Bytes.CopyTo(Profile.AsSpan(mapping.Offset)));
            if (Kernel.Profile.ArgumentSizes is { } sizes)
            {
                _request.ArgumentSizes.AsSpan(0, Math.Min(sizes.Length, _request.ArgumentSizes.Length))
                    .CopyTo(Records(sizes));
            }
        }
    }

    internal void End(Completion completion)
    {
        Nanoseconds = completion.Nanoseconds >= 0 ? (ulong)completion.Nanoseconds : null;
        if (IsInstrumented && completion.Buffers is [byte[] profile, .. byte[][] traces])
        {
            (Profile, _traces) = (profile, traces);
            foreach (Mapping mapping in Kernel.Profile.Mappings.Where(mapping => mapping.IsWritten))
            {
                profile.AsSpan(mapping.Offset, mapping.Bytes.Length).CopyTo(mapping.Bytes);
            }
        }
    }

    private void Require(ProfileBuffer owner)
    {
        if (owner != Kernel.Profile || !IsInstrumented)
        {
            throw new InvalidOperationException(IsInstrumented
                ? $"That was not allocated for this build of {Kernel}."
                : $"This launch of {Kernel} is not instrumented, so it has no results.");
        }
    }
}
