namespace Bodkin;

/// <summary>
/// A signal on its way to the program, or a handler that has returned. It is valid during the callback.
/// </summary>
public sealed class SignalEvent
{
    internal SignalEvent(in SignalInfo info, bool hasHandler, ProgramThread thread, SavedContext from) =>
        (Number, Code, Address, HasHandler, Thread, From) =
            ((int)info.Signal, (int)info.Code, info.IsFault ? info.Address : 0, hasHandler, thread, from);

    /// <summary>The signal's number.</summary>
    public int Number { get; }

    /// <summary>Its <c>si_code</c>.</summary>
    public int Code { get; }

    /// <summary>For a fault, its <c>si_addr</c>.</summary>
    public ulong Address { get; }

    /// <summary>Whether the program has a handler for it.</summary>
    public bool HasHandler { get; }

    /// <summary>The thread that has it.</summary>
    public ProgramThread Thread { get; }

    /// <summary>
    /// The address of the frame that holds the interrupted registers on the program's stack. It is the same when a
    /// handler is entered and when that returns, and zero for a signal that is intercepted.
    /// </summary>
    public ulong FrameAddress { get; internal init; }

    /// <summary>The bytes of that frame, all of which are written before the handler is entered.</summary>
    public int FrameSize => FrameAddress == 0 ? 0 : Signals.SignalFrames.Size;

    /// <summary>The registers as the signal found them; after a handler, as that left them.</summary>
    public SavedContext From { get; }

    /// <summary>The registers that the thread goes on with. The tool may change them.</summary>
    public Context Context => Thread.Context;
}
