namespace Bodkin.Processes;

/// <summary>How the program's code runs: from the code cache, or natively with probes.</summary>
internal interface IBackEnd
{
    /// <summary>
    /// The return address of a function that the tool calls. It is also the personality routine of that frame, which
    /// an unwinder calls as it passes.
    /// </summary>
    ulong NestedReturnAddress { get; }

    /// <summary>Where a full call returns to, in place of its site, if the guest is to go on somewhere else.</summary>
    ulong RedirectGate { get; }

    /// <summary>Runs the calling thread. It returns only if that can end by returning to the C library.</summary>
    void Run(GuestThread thread);

    /// <summary>Runs the calling thread until it reaches the <see cref="NestedReturnAddress"/>.</summary>
    void RunNested(GuestThread thread);
}
