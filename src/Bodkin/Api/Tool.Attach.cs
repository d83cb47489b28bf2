namespace Bodkin;

public sealed partial class Tool
{
    /// <summary>
    /// Whether the program was running before the tool came, by <c>--pid</c>. Its images are then relocated already,
    /// and each thread starts from wherever it was.
    /// </summary>
    public bool IsAttached => _session.Startup.IsAttached;

    /// <summary>
    /// Lets the program go on natively, from any thread. It returns at once, and calls may still be made until every
    /// thread has stopped. The callbacks for the program's end then run, with <see cref="ProgramExit.IsDetach"/> set.
    /// </summary>
    /// <exception cref="InvalidOperationException">The program has not started.</exception>
    public void Detach() => _session.Detach();
}
