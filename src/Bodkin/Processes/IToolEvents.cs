using Bodkin.Loading;
using Bodkin.Machine;
using Bodkin.Signals;
using Bodkin.Translation;

namespace Bodkin.Processes;

/// <summary>How a run came to its end: with a status, by a signal, by detaching, or otherwise by <c>exec</c>.</summary>
internal readonly record struct Ending(int? Status = null, Signal? Signal = null, bool IsDetach = false);

/// <summary>What the engine tells the tool, and asks of it.</summary>
internal interface IToolEvents : IInstrumenter
{
    ISignalWatcher Signals { get; }

    Supervision? Supervision { get; }

    bool WatchesSystemCalls { get; }

    bool WatchesExec { get; }

    void ProgramLoaded(Executable executable, LoadedProgram program);

    /// <summary>Part of a file has been mapped as executable. This and the next run under the engine's lock.</summary>
    void CodeMapped(int descriptor, ulong address, ulong offset);

    void Unmapping(AddressRange range);

    /// <summary>Called by the thread itself, before its first instruction, and while its creator waits.</summary>
    void ThreadStarted(GuestThread thread, GuestThread? creator);

    /// <summary>Called after the last instruction of a thread that ends before the program does.</summary>
    void ThreadEnded(GuestThread thread, int? status);

    /// <summary>Whether a store that faulted has run off the end of a trace buffer.</summary>
    bool IsPastBuffer(GuestThread thread, ulong address);

    void EmptyFullBuffers(GuestThread thread);

    /// <summary>Returns a result to use in place of making the call, if the tool gives one.</summary>
    Result? SystemCallEntered(GuestThread thread, ulong address, ref Request request);

    Result SystemCallReturned(GuestThread thread, ulong address, Request request, Result result);

    /// <summary>Null if the tool leaves it to the options.</summary>
    bool? FollowsExec(OsString path, OsString[] arguments, bool byDefault);

    /// <summary>This and all the events below are called with the other threads stopped.</summary>
    void Forking(GuestThread thread);

    void Forked(GuestThread thread, Result child);

    void ProgramEnded(Ending ending);

    /// <summary>The program goes on after all, so what was written at its end is taken back.</summary>
    void ExecFailed();

    /// <summary>The last event of all. The engine's descriptors are about to be closed.</summary>
    void Detached(GuestThread thread);
}
