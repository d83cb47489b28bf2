using Bodkin.Processes;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>
/// Stops and steps the program's threads, as <c>ptrace</c> would: what a debugger is built on. No stop makes a tool's
/// call run twice or not at all. Get it from <see cref="Tool.Supervise"/>.
/// </summary>
public sealed class Supervisor
{
    private readonly Session _session;

    internal Supervisor(Session session, Action<ThreadStop> stopped) =>
        (_session, Supervision) = (session, new Supervision(
            (thread, reason, info) =>
            {
                var stop = new ThreadStop(thread, reason, info);
                Callbacks.Guard(stopped, stop);
                return (Signal)stop.Signal;
            }));

    /// <summary>
    /// Whether a thread stops for each signal that would enter a handler or be fatal, even one that the program
    /// ignores. One that then enters no handler interrupts no system call. Set it once the program has started.
    /// </summary>
    public bool StopsForSignals
    {
        get => Supervision.StopsForSignals;
        set => _session.Engine.Process.Signals.CatchesIgnored = Supervision.StopsForSignals = value;
    }

    /// <summary>
    /// Instruments each trace before the tool does, whatever the filter options hide. While there is one, the tool sees
    /// traces of one instruction, so that <see cref="Context.ExecuteAt"/> cuts none of its blocks short. Setting it
    /// discards all translations, so the program must have started.
    /// </summary>
    public Action<Trace>? Instrumenter
    {
        get;
        set
        {
            lock (_session.Lock)
            {
                field = value;
                _session.Engine.Space.Retranslate();
            }
        }
    }

    internal Supervision Supervision { get; }

    /// <summary>
    /// Makes a thread stop as soon as it is between two instructions. A system call that waits is wound back, to be
    /// made again with what is left of its time. The thread must not end during this call.
    /// </summary>
    public static void Interrupt(ProgramThread thread) => Safepoint.Interrupt(thread.Guest, thread.ProcessId);

    /// <summary>
    /// Lets the calling thread of the program's sleep until <see cref="Wake"/>, or for a while. It may wake early.
    /// Unlike .NET's waits, this keeps no other thread from forking or exiting, so the caller must hold no lock.
    /// </summary>
    /// <param name="limit">The longest time to sleep.</param>
    /// <exception cref="InvalidOperationException">The thread is not one of the program's.</exception>
    public static void Sleep(TimeSpan limit) => ProgramThread.Current.Guest.Sleep(limit);

    /// <summary>Ends a thread's <see cref="Sleep"/>, or else its next one.</summary>
    public static void Wake(ProgramThread thread) => thread.Guest.Wake();

    /// <summary>
    /// Says before which instructions threads stop, in place of those given before. Memory is not changed. A thread
    /// that is running first finishes its trace.
    /// </summary>
    public void SetBreakpoints(IEnumerable<ulong> addresses) =>
        Supervision.SetBreakpoints(addresses, _session.Engine.Space);
}
