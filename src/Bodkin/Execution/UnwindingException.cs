namespace Bodkin;

/// <summary>
/// Thrown by <see cref="OriginalRoutine.Call"/> when the program leaves the routine by an exception of its own, so that
/// the replacement's <c>finally</c> blocks run. The program's exception goes on, whether or not this one is caught.
/// </summary>
public sealed class UnwindingException : Exception
{
    internal UnwindingException()
        : base("An exception of the program's is leaving the routine.")
    {
    }
}
