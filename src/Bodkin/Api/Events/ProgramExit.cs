using Bodkin.Processes;

namespace Bodkin;

/// <summary>How the program ended.</summary>
public sealed class ProgramExit
{
    internal ProgramExit(Ending ending) =>
        (Status, Signal, IsDetach) = (ending.Status, (int?)ending.Signal, ending.IsDetach);

    /// <summary>The exit status, if it exited.</summary>
    public int? Status { get; }

    /// <summary>The number of the signal that killed it, if one did.</summary>
    public int? Signal { get; }

    /// <summary>Whether it is about to be replaced by another program.</summary>
    public bool IsExec => Status is null && Signal is null && !IsDetach;

    /// <summary>Whether it goes on natively, without the tool.</summary>
    public bool IsDetach { get; }
}
