namespace Bodkin;

public sealed partial class Tool
{
    /// <summary>
    /// Whether the program runs natively, so that the tool can use only <see cref="Routine.Entry"/>,
    /// <see cref="Routine.Exit"/> and <see cref="Routine.Replace"/>. It does if this is set, or with <c>--probe</c>.
    /// </summary>
    public bool UsesProbes { get => Settings.UsesProbes; init => Settings.UsesProbes = value; }
}
