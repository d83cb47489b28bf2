namespace Bodkin.Cli.UserTools;

/// <summary>Starts other programs for the command.</summary>
internal static class Launch
{
    /// <summary>A variable of the environment that this process was started with, or nothing.</summary>
    public static OsString Variable(string name)
    {
        string start = $"{name}=";
        OsString entry = Array.Find(Invocation.Environment, e => e.Raw.StartsWith(start, StringComparison.Ordinal));
        return new OsString(entry.Raw?[start.Length..] ?? "");
    }

    /// <summary>Becomes a program, with the original environment and any more. Returns only if that fails.</summary>
    public static Result Replace(OsString executable, OsString[] command, params OsString[] variables) =>
        Programs.Execute(executable, command, [.. Invocation.Environment, .. variables]);

    /// <summary>
    /// Runs a program with no input, its output in a file, and none of this process's descriptors or signal settings.
    /// Returns whether it succeeded.
    /// </summary>
    public static bool RunToEnd(OsString[] command, OsString[] environment, OsString folder, OsString log)
    {
        // While SIGCHLD is ignored there is no status to wait for. Putting the action back also discards the signal.
        SignalAction inherited = Kernel.GetSignalAction(Signal.Child);
        Kernel.SetSignalAction(Signal.Child, default);
        Result child = Programs.Spawn(command, environment, SignalSet.Of(Signal.Child), batch: (folder, log));
        bool succeeded =
            !child.Failed && !Programs.Wait((int)child.Value, out WaitStatus status).Failed && status.ExitStatus == 0;
        Kernel.SetSignalAction(Signal.Child, inherited);
        return child.Failed ? throw new FailureException($"cannot run {command[0]}: {child.Message}") : succeeded;
    }
}
