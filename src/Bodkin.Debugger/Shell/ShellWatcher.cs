using Bodkin.Debugger.Target;

namespace Bodkin.Debugger.Shell;

/// <summary>Makes the shell's breakpoints stop, and its tracepoints log.</summary>
internal sealed class ShellWatcher : IWatcher
{
    private readonly Tool _tool;
    private readonly DebugServer _server;
    private readonly ShellOptions _options;
    private readonly PerThread<ulong> _skipOne;
    private readonly Conditions _breaks;
    private readonly Conditions _traces;
    private readonly Counts? _counts;

    // The id of the breakpoint that the custom instrumentor's call is to stop for.
    private readonly PerThread<int> _due;

    // The instructions before which a thread has stopped. Only they need code that clears SkipOne.
    private readonly HashSet<ulong> _stoppedAt = [];
    private Point[] _breakpoints = [];
    private bool _hasPoints;

    public ShellWatcher(Tool tool, DebugServer server, ShellOptions options, PerThread<ulong> skipOne, TraceLog log)
    {
        (_tool, _server, _options, _skipOne, _due) = (tool, server, options, skipOne, tool.PerThread<int>());
        _breaks = new Conditions(tool, server.Hooks.Stacks, Stop);
        _counts = options.EnablesCounts ? new Counts(tool, options, Stop) : null;
        _traces = new Conditions(tool, server.Hooks.Stacks, (point, context, instruction) =>
            log.Add(
                point, instruction, context.Thread.Index, point.Register == Reg.None ? 0 : context[point.Register]));
    }

    public bool IsActive => _hasPoints || _counts is not null;

    public void Watch(Point[] points)
    {
        (_hasPoints, _breakpoints) = (points.Length > 0, Array.FindAll(points, point => !point.IsTracepoint));
        _breaks.Watch(_breakpoints);
        _counts?.Watch(_breakpoints);
        _traces.Watch(Array.FindAll(points, point => point.IsTracepoint));

        // With no instrumentation, nothing else would clear these.
        foreach (DebugThread thread in IsActive ? [] : _server.Debuggee!.Threads)
        {
            _skipOne[thread.Thread] = 0;
        }
    }

    public void Instrument(Trace trace)
    {
        foreach (Block block in trace.Blocks)
        {
            foreach (Instruction instruction in block.Instructions)
            {
                InstrumentBefore(instruction, block);
                InstrumentAfter(instruction, block);
            }
        }
    }

    private static bool TakeIfDue(ref int due, int id)
    {
        bool isDue = due == id;
        due = isDue ? 0 : due;
        return isDue;
    }

    private static void Clear(ref ulong skipOne) => skipOne = 0;

    // A thread that stops runs these calls again from the first. The tracepoints come after the breakpoints, so that
    // each logs only once.
    private void InstrumentBefore(Instruction instruction, Block block)
    {
        int order = _options.OrderBefore;
        bool mayStop = _breaks.InstrumentBefore(instruction, order) | (_counts?.Instrument(instruction) ?? false);
        if (mayStop && _options.CustomInstrumentor is ICustomInstrumentor custom)
        {
            foreach (Point point in _breakpoints.Where(point => point.Trigger != Trigger.StoredValue))
            {
                CallSite[] sites =
                    instruction.IsRepeated ? [instruction.Before, instruction.Predicated] : [instruction.Before];
                foreach (CallSite site in sites)
                {
                    custom.InsertBreakpointBefore(
                        instruction, block, site.WithOrder(order).If(TakeIfDue, _due, point.Id), point.Message);
                }
            }
        }

        _traces.InstrumentBefore(instruction, order);
        if (HasStoppedAt(instruction.Address))
        {
            CallSite last =
                AccessFilter.IsRepeatedComparison(instruction) ? instruction.Predicated : instruction.Before;
            last.WithOrder(int.MaxValue).Call(Clear, _skipOne);
            if (instruction.IsRepeated)
            {
                instruction.After.WithOrder(int.MinValue).Call(Clear, _skipOne);
            }
        }
    }

    // A thread that stops goes on from the next instruction, so all other calls must have been made by then.
    private void InstrumentAfter(Instruction instruction, Block block)
    {
        int order = Math.Min(_options.OrderAfter, int.MaxValue - 1) + 1;
        _traces.InstrumentAfter(instruction, _options.OrderBefore, order);
        if (_breaks.InstrumentAfter(instruction, _options.OrderBefore, order) is CallSite site
            && _options.CustomInstrumentor is ICustomInstrumentor custom)
        {
            foreach (Point point in _breakpoints.Where(point => point.Trigger == Trigger.StoredValue))
            {
                custom.InsertBreakpointAfter(instruction, block, site.If(TakeIfDue, _due, point.Id), point.Message);
            }
        }
    }

    private bool HasStoppedAt(ulong instruction)
    {
        lock (_stoppedAt)
        {
            return _stoppedAt.Contains(instruction);
        }
    }

    private void Stop(Point point, Context context, ulong instruction)
    {
        bool isAfter = point.Trigger == Trigger.StoredValue, isNew;
        lock (_stoppedAt)
        {
            isNew = !isAfter && _stoppedAt.Add(instruction);
        }

        if (isNew)
        {
            _tool.Reinstrument(instruction, 1);
        }

        if (_options.CustomInstrumentor is not null)
        {
            ref int due = ref _due[context.Thread];
            due = due == 0 ? point.Id : due;
        }
        else if (isAfter)
        {
            _server.Break(context, $"{point.Message}\nBreakpoint triggered after instruction at 0x{instruction:x}");
        }
        else if (_skipOne[context.Thread] != instruction)
        {
            _skipOne[context.Thread] = instruction;
            _server.Break(context, point.Message);
        }
    }
}
