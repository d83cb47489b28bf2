using Bodkin.Machine;

namespace Bodkin.Signals;

/// <summary>The tool, as the delivery of signals sees it. It is called by the thread that has the signal.</summary>
internal interface ISignalWatcher
{
    /// <summary>
    /// The signals that the tool sees first. The program can neither block them nor keep them from the tool.
    /// </summary>
    SignalSet Intercepted { get; }

    /// <summary>Whether the engine may send a <see cref="Nudge"/>.</summary>
    bool IsSupervising { get; }

    /// <summary>Shows a signal to the supervisor. Returns the one to deliver in its place, or zero.</summary>
    Signal Review(in SignalInfo info);

    /// <summary>Whether the program gets a signal.</summary>
    bool Forwards(in SignalInfo info, bool hasHandler);

    void EnteringHandler(in SignalInfo info, in GuestState interrupted);

    void ReturnedFromHandler(in SignalInfo info, in GuestState handler);
}
