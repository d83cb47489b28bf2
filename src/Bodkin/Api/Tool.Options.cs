using System.Diagnostics.CodeAnalysis;

namespace Bodkin;

public sealed partial class Tool
{
    /// <summary>The program and its arguments, as they were given.</summary>
    public IReadOnlyList<string> Command => Array.ConvertAll(_session.Startup.Command, word => word.Text);

    /// <summary>Declares an option that takes no value, and returns whether it was given.</summary>
    /// <param name="name">The option with its dashes, such as <c>--verbose</c>.</param>
    /// <param name="help">What it does, for <c>--help</c>.</param>
    public bool Flag(string name, string help) => Settings.Arguments.Flag(name, help);

    /// <summary>
    /// Declares an option with a value, and returns that. <see cref="Run"/> refuses one that does not parse.
    /// </summary>
    /// <param name="name">
    /// The option with its dashes, and perhaps what the help is to call its value, as in <c>--save DIR</c>. The value
    /// follows the option, or an <c>=</c>. Integers may start with <c>0x</c>.
    /// </param>
    /// <param name="help">What it does, for <c>--help</c>, which adds the default.</param>
    /// <param name="defaultValue">The value if it is not given.</param>
    public T Option<T>(string name, string help, T defaultValue)
        where T : IParsable<T> => Settings.Arguments.Option(name, help, defaultValue);

    /// <summary>Declares an option that may be given many times, and returns its values in order.</summary>
    public IReadOnlyList<T> Options<T>(string name, string help)
        where T : IParsable<T> => Settings.Arguments.Parsed<T>(name, help);

    /// <summary>
    /// Declares an option whose value is a member of an enumeration, in any letter case, and returns that.
    /// </summary>
    public T Choice<T>(string name, string help, T defaultValue)
        where T : struct, Enum => Settings.Arguments.Choice(name, help, defaultValue);

    /// <summary>
    /// Declares <c>--format</c> as a <see cref="Choice"/>. Without it, a report whose name ends in a dot and one of the
    /// choices has that format.
    /// </summary>
    public T Format<T>(string help, T defaultValue)
        where T : struct, Enum => Settings.Arguments.Format(help, defaultValue);

    /// <summary>Ends the process with a usage error, for options that parse but make no sense.</summary>
    [DoesNotReturn]
    public void RejectOptions(string message) =>
        Host.Failure.Exit(OsString.FromText(message).ToString(), Host.FailureStatus.Usage);
}
