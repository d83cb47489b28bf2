using System.Text;
using Bodkin.CommandLine;

namespace Bodkin.Cli.Commands;

/// <summary>
/// The arguments of a command that runs no program: options anywhere, and operands. Declare each option, and call
/// <see cref="Finish"/> before acting on any.
/// </summary>
/// <param name="command">The command, such as <c>bodkin report</c>.</param>
/// <param name="arguments">What follows it. After <c>--</c>, all are operands.</param>
internal sealed class CommandArguments(string command, OsString[] arguments) : OptionSet(arguments)
{
    // --help counts even where it follows an option that wants a value.
    private readonly bool _wantsHelp = new OptionSet(arguments).AsksForHelp();

    /// <summary>Returns the operands, or null if it has shown the help instead.</summary>
    /// <param name="description">What the command does.</param>
    /// <param name="usage">What follows the command in the help's usage line, such as <c>[OPTIONS] DIR</c>.</param>
    /// <param name="examples">What follows the command in each example.</param>
    /// <exception cref="FailureException">There is a mistake.</exception>
    public OsString[]? Finish(string description, string usage, params string[] examples)
    {
        if (AsksForHelp() || _wantsHelp)
        {
            string help = Help(description, [$"{command} {usage}"], [.. examples.Select(rest => $"{command} {rest}")]);
            Files.WriteAll(Files.StandardOutput, Encoding.UTF8.GetBytes(help));
            return null;
        }

        OsString[] operands = [.. Operands(command), .. Rest];
        return Problem is null ? operands : throw new FailureException(Problem, FailureStatus.Usage);
    }
}
