using Bodkin.Translation;

namespace Bodkin;

/// <summary>A reference to the trace being translated, which notices when it has been kept for too long.</summary>
internal readonly struct TraceView(DecodedTrace trace)
{
    private readonly int _stamp = trace.Stamp;

    public DecodedTrace Trace => trace is not null && trace.Stamp == _stamp ? trace : throw Expired();

    private static InvalidOperationException Expired() =>
        new("A trace, block or instruction can only be used in the callback that received it. Copy the facts that you need later.");
}
