using Bodkin.Cli.Commands;

// System.Console is not used anywhere: it would start a thread and open descriptors in the program's process.
try
{
    OsString[] words = Invocation.Arguments[1..];
    words = words is [{ Raw: "help" }, .. var topic] ? [.. topic, new("--help")] : words;
    switch (words)
    {
        case []:
            Help.ShowUsage(Files.StandardError);
            return (int)FailureStatus.Usage;
        case [{ Raw: "--help" or "-h" }] or [{ Raw: "new" or "build" or "tools" }, { Raw: "--help" or "-h" }]:
            Help.ShowUsage(Files.StandardOutput);
            break;
        case [{ Raw: "--version" }]:
            Help.ShowVersion();
            break;
        case [var name, .. var rest] when CommandTable.Find(name.Raw) is { } command:
            command(rest);
            break;
        default:
            RunCommand.Run(words);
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
