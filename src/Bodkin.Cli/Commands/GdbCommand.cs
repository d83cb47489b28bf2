using System.Text;
using Bodkin.Cli.UserTools;
using Bodkin.CommandLine;
using Bodkin.Loading;

namespace Bodkin.Cli.Commands;

/// <summary>
/// <c>bodkin gdb</c>: starts the program under a tool, and gdb connected to it. The tool's notices come through a file
/// in this process's memory.
/// </summary>
internal static class GdbCommand
{
    private const string Usage = """
        Starts gdb on a program that runs under Bodkin, stopped before its first instruction.

        Usage: bodkin gdb [GDB'S OPTIONS] [-t TOOL [OPTIONS]] -- PROGRAM [ARGUMENTS]

        The tool is 'debug' unless another is named. In gdb, 'monitor help' lists the commands that it adds.

        Examples:
          bodkin gdb -- ./server --threads 4
          bodkin gdb -ex 'break main' -ex continue -t debug --counts -- ./server
        """;

    private const string PortNotice = "target remote :", ConnectedNotice = "has connected", LeftNotice = "has left";
    private static readonly TimeSpan s_pollInterval = TimeSpan.FromMilliseconds(5);

    public static void Run(OsString[] arguments)
    {
        if (arguments is [{ Raw: "--help" or "-h" }])
        {
            Help.Print(Files.StandardOutput, Usage);
            return;
        }

        int separator = Array.FindIndex(arguments, word => word.Raw == ToolArguments.Separator);
        int toolFlag = Array.FindIndex(arguments, 0, Math.Max(separator, 0), word => word.Raw == "-t");
        if (separator < 0 || separator == arguments.Length - 1 || (toolFlag >= 0 && toolFlag == separator - 1))
        {
            throw Help.Mistake("the form is: bodkin gdb [GDB'S OPTIONS] [-t TOOL [OPTIONS]] -- PROGRAM [ARGUMENTS]");
        }

        OsString gdb = ProgramSearch.Find(new OsString("gdb"), Invocation.Environment);
        int notices = Check(Files.CreateInMemory(new OsString("notices")), "make a file in memory");
        OsString[] tool = toolFlag < 0 ? [new("debug")] : arguments[(toolFlag + 1)..separator];
        OsString[] debugging = [new("--debug"), new($"--debug-notice=/proc/{Kernel.ProcessId}/fd/{notices}")];

        // In a session of its own the program can still use the terminal, but Ctrl-C reaches only gdb.
        Kernel.SetSignalAction(Signal.Child, default);
        int program = Start(
            Files.ReadLink(new OsString("/proc/self/exe")),
            [Invocation.Arguments[0], .. tool, .. debugging, .. arguments[separator..]],
            hasOwnSession: true);
        if (WaitForEnd(program, unless: () => Read(notices).Contains(PortNotice)) is int failure)
        {
            Failure.ExitProcess(failure);
        }

        string port = Read(notices).Split(PortNotice)[1].Split('\n')[0];
        OsString[] connect = [new("-iex"), new("set sysroot /"), new("-ex"), new($"target remote 127.0.0.1:{port}")];
        OsString[] own = arguments[..(toolFlag < 0 ? separator : toolFlag)];
        int debugger = Start(gdb, [new("gdb"), .. connect, .. own], hasOwnSession: false);
        Failure.ExitProcess(Finish(debugger, program, notices));
    }

    // A program that gdb has detached from runs on. Any other is waited for, so that its tool's report is whole.
    private static int Finish(int debugger, int program, int notices)
    {
        SignalAction interrupt = Kernel.GetSignalAction(Signal.Interrupt);
        Kernel.SetSignalAction(Signal.Interrupt, SignalAction.Ignore);
        Kernel.SetSignalAction(Signal.Quit, SignalAction.Ignore);
        int status = WaitForEnd(debugger, unless: null)!.Value;
        Kernel.SetSignalAction(Signal.Interrupt, interrupt);
        if (!Read(notices).Contains(ConnectedNotice))
        {
            Kernel.Kill(program, Signal.Kill);
        }

        WaitForEnd(program, unless: () => Read(notices).Contains(LeftNotice));
        return status;
    }

    private static string Read(int file)
    {
        byte[] bytes = new byte[Files.Status(file).Size];
        return Encoding.UTF8.GetString(bytes, 0, Files.Read(file, 0, bytes));
    }

    // This process has one thread, so its child can go on using the runtime until the exec.
    private static int Start(OsString executable, OsString[] command, bool hasOwnSession)
    {
        int child = Check(Kernel.Call(SystemCall.Fork), $"start {executable}");
        if (child == 0)
        {
            _ = hasOwnSession ? Kernel.Call(SystemCall.Setsid) : default;
            Result failure = Launch.Replace(executable, command);
            Failure.Exit($"cannot execute {executable}: {failure.Message}", FailureStatus.CannotExecute);
        }

        return child;
    }

    /// <summary>Returns a child's status as a shell shows it, or null once a condition holds.</summary>
    private static int? WaitForEnd(int child, Func<bool>? unless)
    {
        WaitStatus status;
        while (Programs.Wait(child, out status, unless is null ? WaitOptions.None : WaitOptions.NoHang).Value == 0)
        {
            if (unless?.Invoke() == true)
            {
                return null;
            }

            Thread.Sleep(s_pollInterval);
        }

        return status.ShellStatus;
    }

    private static int Check(Result result, string what) =>
        result.Failed ? throw new FailureException($"cannot {what}: {result.Message}") : (int)result.Value;
}
