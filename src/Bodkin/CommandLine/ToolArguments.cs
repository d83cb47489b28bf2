using Bodkin.Host;

namespace Bodkin.CommandLine;

/// <summary>A tool's command line: its options, then <c>--</c>, then the program.</summary>
internal sealed class ToolArguments(OsString[] arguments) : OptionSet(arguments)
{
    /// <summary>The program and its arguments.</summary>
    public OsString[] Program => Rest;

    /// <summary>Recovers the bytes that .NET lost in decoding this process's last arguments as UTF-8.</summary>
    public static OsString[] Recover(string[] arguments)
    {
        int skipped = Invocation.Arguments.Length - arguments.Length;
        var recovered = new OsString[arguments.Length];
        for (int i = 0; i < arguments.Length; i++)
        {
            bool isLossy = arguments[i].Contains('\uFFFD') && i + skipped >= 0;
            recovered[i] = isLossy ? Invocation.Arguments[i + skipped] : OsString.FromText(arguments[i]);
        }

        return recovered;
    }

    /// <exception cref="FailureException">The command line has a mistake.</exception>
    public void Check(string command, bool needsProgram = true)
    {
        RequireProgram(command, needsProgram);
        if (!needsProgram && Program.Length > 0)
        {
            Reject("give either --pid or a program to run, not both");
        }

        if (Problem is not null)
        {
            throw new FailureException(Problem, FailureStatus.Usage);
        }
    }

    public string Help(string command, string description) => Help(
        description,
        [$"{command} [OPTIONS] -- PROGRAM [ARGUMENTS]"],
        [$"{command} -- ls -l", $"{command} --pid 4321 --duration 10"]);
}
