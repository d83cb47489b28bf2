using Bodkin.Execution;

namespace Bodkin.Tooling;

/// <summary>All that the tool has asked to be told.</summary>
internal sealed partial class Callbacks
{
    public Action<Trace>? Trace { get; set; }

    public bool WantsSingleBlocks { get; set; }

    public Action<Image>? ImageLoad { get; set; }

    public Action<Image>? ImageUnload { get; set; }

    public Action<ProgramThread>? ThreadStart { get; set; }

    public Action<ProgramThread>? ThreadEnd { get; set; }

    public Action<SystemCallEvent>? SystemCall { get; set; }

    public Action<SystemCallEvent>? SystemCallReturn { get; set; }

    public Action? BeforeFork { get; set; }

    public Action<int>? ForkedParent { get; set; }

    public Action? ForkedChild { get; set; }

    public Action<ExecEvent>? Exec { get; set; }

    public Action<SignalEvent>? Signal { get; set; }

    public Action<SignalEvent>? SignalReturn { get; set; }

    public Dictionary<Signal, Func<SignalEvent, bool>> Interceptors { get; } = [];

    public Action<ProgramExit>? Exit { get; set; }

    public Supervisor? Supervisor { get; set; }

    /// <summary>Runs the tool's code, and marks what it throws as the tool's.</summary>
    public static void Guard<T>(Action<T> callback, T argument)
    {
        try
        {
            if (!Crash.HasToolFailed)
            {
                callback(argument);
            }
        }
        catch (Exception problem) when (Crash.Rescue is not null)
        {
            Crash.ReportOrRescue(problem as ToolException ?? new ToolException(problem), guest: null);
        }
        catch (Exception problem) when (problem is not ToolException)
        {
            throw new ToolException(problem);
        }
    }
}
