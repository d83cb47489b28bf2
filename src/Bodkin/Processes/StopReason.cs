namespace Bodkin;

/// <summary>Why a thread has stopped for its <see cref="Supervisor"/>.</summary>
public enum StopReason
{
    /// <summary>It has been asked to. One request may cause a second stop.</summary>
    Interrupt,

    /// <summary>Its next instruction has a breakpoint. Unless it is sent elsewhere, it will now run that.</summary>
    Breakpoint,

    /// <summary>It has run one instruction, or all elements of a repeated one.</summary>
    Step,

    /// <summary>It is about to get a signal.</summary>
    Signal,
}
