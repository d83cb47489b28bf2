namespace Bodkin;

public sealed partial class Tool
{
    /// <summary>Adds a callback for each trace that is translated.</summary>
    public void OnTrace(Action<Trace> instrument) => _session.Callbacks.Trace += instrument;

    /// <summary>Adds a callback for each block that is translated.</summary>
    public void OnBlock(Action<Block> instrument) => OnTrace(trace =>
    {
        foreach (Block block in trace.Blocks)
        {
            instrument(block);
        }
    });

    /// <summary>Adds a callback for each instruction that is translated.</summary>
    public void OnInstruction(Action<Instruction> instrument) => OnTrace(trace =>
    {
        foreach (Instruction instruction in trace.Instructions)
        {
            instrument(instruction);
        }
    });

    /// <summary>
    /// Adds a callback for each block just before it first runs, and perhaps again later. It makes every trace one
    /// block long, so that nothing is translated ahead of need; a coverage tool then has nothing to insert.
    /// </summary>
    public void OnBlockReached(Action<Block> note)
    {
        _session.Callbacks.WantsSingleBlocks = true;
        OnBlock(note);
    }

    /// <summary>Adds a callback for each image, before any of its code runs and before it is relocated.</summary>
    public void OnImageLoad(Action<Image> loaded) => _session.Callbacks.ImageLoad += loaded;

    /// <summary>Adds a callback for each image that is unmapped, or is still there when the program ends.</summary>
    public void OnImageUnload(Action<Image> unloaded) => _session.Callbacks.ImageUnload += unloaded;

    /// <summary>Adds a callback for each routine of each image that is loaded, whether or not it will run.</summary>
    public void OnRoutine(Action<Routine> instrument) => OnImageLoad(image =>
    {
        foreach (Routine routine in image.Routines)
        {
            instrument(routine);
        }
    });

    /// <summary>
    /// Adds a callback that each thread makes before its first instruction, as does the thread of a forked child.
    /// </summary>
    public void OnThreadStart(Action<ProgramThread> started) => _session.Callbacks.ThreadStart += started;

    /// <summary>
    /// Adds a callback for each thread that has ended, or is running when the program ends. It may run on another
    /// thread. Before an exec it runs like the exit callbacks, and if that fails the thread goes on and ends again
    /// later; see <see cref="ProgramThread.MayResume"/>.
    /// </summary>
    public void OnThreadEnd(Action<ProgramThread> ended) => _session.Callbacks.ThreadEnd += ended;

    /// <summary>Adds a callback before each system call. It may <see cref="SystemCallEvent.Wait"/>.</summary>
    public void OnSystemCall(Action<SystemCallEvent> entered) => _session.Callbacks.SystemCall += entered;

    /// <summary>Adds a callback after each system call that returns.</summary>
    public void OnSystemCallReturn(Action<SystemCallEvent> returned) => _session.Callbacks.SystemCallReturn += returned;

    /// <summary>
    /// Adds a callback before each fork. A child that shares its parent's memory is a thread to the tool.
    /// </summary>
    public void OnBeforeFork(Action forking) => _session.Callbacks.BeforeFork += forking;

    /// <summary>
    /// Adds a callback in the parent after each fork. It gets the child's id, or a negative error number.
    /// </summary>
    public void OnForkedParent(Action<int> forked) => _session.Callbacks.ForkedParent += forked;

    /// <summary>
    /// Adds a callback in the child after each fork. The child has a copy of the tool, and its own report.
    /// </summary>
    public void OnForkedChild(Action forked) => _session.Callbacks.ForkedChild += forked;

    /// <summary>Adds a callback before the program executes another.</summary>
    public void OnExec(Action<ExecEvent> executing) => _session.Callbacks.Exec += executing;

    /// <summary>Adds a callback for when a thread is about to run one of the program's signal handlers.</summary>
    public void OnSignal(Action<SignalEvent> handling) => _session.Callbacks.Signal += handling;

    /// <summary>
    /// Adds a callback for when a signal handler has returned. One that leaves by <c>longjmp</c> never does.
    /// </summary>
    public void OnSignalReturn(Action<SignalEvent> returned) => _session.Callbacks.SignalReturn += returned;

    /// <summary>
    /// Lets the tool see a signal first, even if the program ignores or blocks it. Call it before <see cref="Run"/>.
    /// </summary>
    /// <param name="number">The signal. A later call for the same one replaces this.</param>
    /// <param name="forward">
    /// Returns whether the program gets the signal. If not, the thread goes on from its context.
    /// </param>
    /// <exception cref="ArgumentOutOfRangeException">There is no such signal, or it cannot be caught.</exception>
    public void InterceptSignal(int number, Func<SignalEvent, bool> forward)
    {
        if (number is < 1 or > (int)Signal.Last || SignalSet.Uncatchable.Contains((Signal)number))
        {
            throw new ArgumentOutOfRangeException(nameof(number), number, "That signal cannot be caught.");
        }

        _session.RequireNotStarted("intercept a signal");
        _session.Callbacks.Interceptors[(Signal)number] = forward;
    }

    /// <summary>Lets the tool stop and step threads. Call it once, before <see cref="Run"/>.</summary>
    /// <param name="stopped">
    /// Runs on a thread that has stopped. Unlike other callbacks it runs in parallel, and may take as long as it likes.
    /// </param>
    /// <exception cref="InvalidOperationException">It is too late, or the tool has a supervisor.</exception>
    public Supervisor Supervise(Action<ThreadStop> stopped)
    {
        _session.RequireNotStarted("supervise the program");
        return _session.Callbacks.Supervisor = _session.Callbacks.Supervisor is null
            ? new Supervisor(_session, stopped)
            : throw new InvalidOperationException("A tool can have only one supervisor.");
    }

    /// <summary>
    /// Adds a callback for when the program exits, is killed by a signal that can be caught, or executes another
    /// program. If that last step then fails, what the callback wrote is taken back, and it runs again later.
    /// </summary>
    public void OnExit(Action<ProgramExit> report) => _session.Callbacks.Exit += report;
}
