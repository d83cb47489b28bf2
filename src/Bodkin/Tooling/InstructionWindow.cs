using Bodkin.Decoding;

namespace Bodkin.Tooling;

/// <summary>
/// Shows the tool only the code that runs within <c>--skip</c> and <c>--length</c>. Each block counts down the first
/// thread's instructions. The block where the count runs out is cut there, and then all code is translated again.
/// </summary>
internal sealed class InstructionWindow
{
    private const long Endless = long.MaxValue;

    private readonly Session _session;
    private readonly long _length;
    private readonly PerThread<nint> _left;
    private ProgramThread? _first;
    private long _phaseLength;
    private Phase _phase;
    private (ulong Address, int Instructions) _cut;

    public InstructionWindow(Session session, long skip, long? length)
    {
        (_session, _length) = (session, length ?? Endless);
        (_phase, _phaseLength) = skip > 0 ? (Phase.Before, skip) : (Phase.Inside, _length);
        _left = new PerThread<nint>(session.Threads, session.Threads.Allocate(sizeof(long)));
    }

    private enum Phase
    {
        Before,
        Inside,
        After,
    }

    public bool IsOpen => _phase == Phase.Inside;

    public void Start(ProgramThread thread)
    {
        _first = thread.Index == 0 ? thread : _first;
        _left[thread] = (nint)(thread.Index == 0 ? _phaseLength : Endless);
    }

    /// <summary>Null if it has opened.</summary>
    public string? WhyNeverOpened() => _phase == Phase.Before && _first is not null
        ? $"--skip {_phaseLength} is past the end: the first thread ran {_phaseLength - _left[_first]} instructions"
        : null;

    public TraceLimit Limit(ulong address, TraceLimit limit) =>
        address == _cut.Address ? limit with { Instructions = _cut.Instructions } : limit;

    public void Instrument(Trace trace)
    {
        foreach (Block block in _phaseLength == Endless ? [] : (IEnumerable<Block>)trace.Blocks)
        {
            block.Before.WithOrder(int.MinValue)
                .If(CountDown, _left, block.InstructionCount)
                .Call(AtEdge, block.Address, block.InstructionCount);
        }
    }

    private static bool CountDown(ref nint left, int instructions) => (left -= instructions) < 0;

    private void AtEdge(ulong address, int instructions)
    {
        lock (_session.Lock)
        {
            nint left = _left.Current += instructions;
            _cut = left > 0 ? (address, (int)left) : default;
            if (left == 0)
            {
                _phaseLength = ++_phase == Phase.Inside ? _length : Endless;
                _left.Current = (nint)_phaseLength;
            }

            _session.Engine.Space.Retranslate(left > 0 ? AddressRange.At(address, 1) : null);
            ProgramThread.Current.Context.ExecuteAt(address);
        }
    }
}
