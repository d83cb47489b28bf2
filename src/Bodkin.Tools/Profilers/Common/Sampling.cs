using System.Runtime.InteropServices;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers;

/// <summary>
/// Measures only in windows of so many instructions, of all threads together. Code has a version for the windows and a
/// faster one for the gaps, and each trace starts by checking that it is the right one.
/// </summary>
internal sealed unsafe class Sampling
{
    private const int GapVersion = 0;
    private const int WindowVersion = 1;
    private const long UsualWindow = 1_000_000;
    private const long UsualGap = 100_000_000;
    private const long Longest = 1L << 60;

    // A thread runs at most this many instructions before it adds them to the shared count.
    private const long Quantum = 100_000;

    private readonly long _window;
    private readonly long _gap;
    private readonly bool _isActive;
    private readonly bool* _isOpen = (bool*)NativeMemory.Alloc(sizeof(bool));
    private readonly Lock _lock = new();
    private long _left;

    public Sampling(Tool tool)
    {
        bool isAsked = tool.Flag("--sample", "Measure only in windows, with gaps between them");
        long? window = tool.Count("--sample-on", $"Instructions in a window (default: {UsualWindow})", 1, Longest);
        long? gap = tool.Count("--sample-off", $"Instructions in a gap (default: {UsualGap})", 1, Longest);
        (_window, _gap, _isActive) = (window ?? UsualWindow, gap ?? UsualGap, isAsked || (window ?? gap) is not null);
        (*_isOpen, _left) = (true, _window);
        if (_isActive)
        {
            PerThread<Clock> clock = tool.PerThread<Clock>();
            tool.Unnarrowed(() => tool.OnTrace(trace => Instrument(trace, clock)));
            tool.OnThreadStart(thread => clock[thread].Left = -1);
        }
    }

    /// <summary>Raised before each window but the first. What a tool remembers of memory is then out of date.</summary>
    public event Action? Resuming;

    /// <summary>Whether what happens now is to be measured.</summary>
    public bool IsOpen => *_isOpen;

    public bool Measures(Trace trace) => !_isActive || trace.Version == WindowVersion;

    public void Describe(Profile profile)
    {
        if (_isActive)
        {
            profile.Notes.Add($"Sampled: windows of {_window} instructions, with gaps of {_gap}.");
        }
    }

    private static void Tick(ref Clock clock, int instructions) => clock.Left -= instructions;

    private static bool IsDue(ref Clock clock) => clock.Left < 0;

    private static bool IsOpenOrDue(ref Clock clock, bool* isOpen) => *isOpen || clock.Left < 0;

    private static bool IsClosed(bool* isOpen) => !*isOpen;

    private void Instrument(Trace trace, PerThread<Clock> clock)
    {
        CallSite start = trace.Before.WithOrder(int.MinValue + 10);
        if (trace.Version == GapVersion)
        {
            start.If(IsOpenOrDue, clock, _isOpen).SwitchVersion(WindowVersion);
        }
        else
        {
            start.If(IsDue, clock).Call(Advance, clock);
            start.If(IsClosed, _isOpen).SwitchVersion(GapVersion);
        }

        foreach (Block block in trace.Blocks)
        {
            block.Anywhere.Call(Tick, clock, block.InstructionCount);
        }
    }

    private void Advance(ref Clock clock)
    {
        lock (_lock)
        {
            _left -= clock.Granted - clock.Left;
            if (_left <= 0)
            {
                if (!*_isOpen)
                {
                    Resuming?.Invoke();
                }

                (_left, *_isOpen) = (*_isOpen ? _gap : _window, !*_isOpen);
            }

            clock.Left = clock.Granted = Math.Min(_left - 1, Quantum);
        }
    }

    private struct Clock
    {
        public long Left;
        public long Granted;
    }
}
