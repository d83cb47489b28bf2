using Bodkin.Host;

namespace Bodkin.Loading;

/// <summary>Finds a command's file as <c>execvp</c> does.</summary>
internal static class ProgramSearch
{
    private const string Variable = "PATH=";
    private const string DefaultPath = "/bin:/usr/bin";

    public static OsString Find(OsString command, OsString[] environment)
    {
        if (command.Raw.Contains('/'))
        {
            return command;
        }

        string? entry = Array.Find(environment, entry => entry.Raw.StartsWith(Variable, StringComparison.Ordinal)).Raw;
        OsString? refused = null;
        foreach (string directory in command.IsEmpty ? [] : (entry?[Variable.Length..] ?? DefaultPath).Split(':'))
        {
            OsString path = command.Within(new OsString(directory));
            if (!Files.Status(path, out FileStatus status).Failed && !status.IsDirectory)
            {
                if (Files.IsExecutable(path))
                {
                    return path;
                }

                refused ??= path;
            }
        }

        string hint = Files.Status(command, out _).Failed ? "" : $" (for the one in this folder, write ./{command})";
        return refused ?? throw new FailureException($"{command}: command not found{hint}", FailureStatus.NotFound);
    }
}
