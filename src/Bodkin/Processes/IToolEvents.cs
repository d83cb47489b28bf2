using Bodkin.Translation;

namespace Bodkin.Processes;

/// <summary>How a program came to its end: with a status, by a signal, or, with neither, by <c>exec</c>.</summary>
internal readonly record struct Ending(int? Status = null, Signal? Signal = null);

/// <summary>What the engine tells the tool.</summary>
internal interface IToolEvents
{
    /// <summary>Called under the engine's lock.</summary>
    void Instrument(DecodedTrace trace);

    /// <summary>Called by the thread itself, before its first instruction.</summary>
    void ThreadStarted(GuestThread thread);

    /// <summary>Called after the last instruction of a thread that ends before the program does.</summary>
    void ThreadEnded(GuestThread thread);

    /// <summary>Called with the other threads stopped, as are the three that follow.</summary>
    void Forking();

    void BecameForkedChild(GuestThread thread);

    void ProgramEnded(Ending ending);

    /// <summary>The program goes on after all, so what was written at its end is taken back.</summary>
    void ExecFailed();
}
