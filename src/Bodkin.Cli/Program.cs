using Bodkin.Cli.Commands;

// System.Console is not used anywhere: it would start a thread and open descriptors in the program's process.
try
{
    switch (args)
    {
        case []:
            Help.ShowUsage(Files.StandardError);
            return (int)FailureStatus.Usage;
        case ["--help" or "-h" or "help"] or ["new" or "build" or "tools", "--help" or "-h"]:
            Help.ShowUsage(Files.StandardOutput);
            break;
        case ["--version"]:
            Help.ShowVersion();
            break;
        case ["tools", ..]:
            Help.ShowTools(Invocation.Arguments[2..]);
            break;
        case ["new", ..]:
            NewCommand.Run(Invocation.Arguments[2..]);
            break;
        case ["build", ..]:
            BuildCommand.Run(Invocation.Arguments[2..]);
            break;
        case ["gdb", ..]:
            GdbCommand.Run(Invocation.Arguments[2..]);
            break;
        case ["report", ..]:
            ReportCommand.Run(Invocation.Arguments[2..]);
            break;
        case ["merge", ..]:
            MergeCommand.Run(Invocation.Arguments[2..]);
            break;
        case ["prov", ..]:
            ProvCommand.Run(Invocation.Arguments[2..]);
            break;
        case ["gpu", ..]:
            GpuCommand.Run(Invocation.Arguments[2..]);
            break;
        default:
            RunCommand.Run(Invocation.Arguments[1..]);
            break;
    }
}
catch (FailureException failure)
{
    Failure.Exit(failure.Message, failure.Status);
}
catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
{
    Failure.Exit(OsString.FromText(problem.Message).ToString());
}

return 0;
