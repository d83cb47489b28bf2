using System.Diagnostics;
using System.Runtime.InteropServices;

namespace Bodkin.Bench;

/// <summary>One finished run of a command, started with no shell or pipe in between.</summary>
/// <param name="Status">The exit status as a shell reports it.</param>
internal sealed record Execution(int Status, bool TimedOut, TimeSpan Cpu, TimeSpan Wall)
{
    public const string OutputFile = "stdout.txt";
    public const string ErrorFile = "stderr.txt";

    private const int TerminatingSignalMask = 0x7f;
    private const int SignalStatusBase = 128;

    public static TimeSpan TimeLimit { get; } = TimeSpan.FromMinutes(5);

    public static unsafe Execution Run(string[] command)
    {
        long start = Stopwatch.GetTimestamp();
        int pid = Spawn(command);

        using var deadline = new CancellationTokenSource(TimeLimit);

        // The child is reaped only when the deadline can no longer kill it, since its id is then free for reuse.
        using (deadline.Token.Register(() => Kill(pid)))
        {
            while (Libc.WaitId(Libc.WaitForPid, pid, out _, Libc.WaitExited | Libc.WaitWithoutReaping) < 0
                && Marshal.GetLastPInvokeError() == Libc.Interrupted)
            {
            }
        }

        Libc.ResourceUsage usage;
        if (Libc.Wait(pid, out int status, options: 0, &usage) < 0)
        {
            throw new BenchException($"cannot wait for {command[0]}: {Marshal.GetLastPInvokeErrorMessage()}");
        }

        int signal = status & TerminatingSignalMask;
        return new Execution(
            signal == 0 ? status >> 8 : SignalStatusBase + signal,
            deadline.IsCancellationRequested,
            usage.User.ToTimeSpan() + usage.System.ToTimeSpan(),
            Stopwatch.GetElapsedTime(start));
    }

    public Execution ExpectSuccess()
    {
        if (TimedOut)
        {
            throw new BenchException($"still running after {Report.Format(TimeLimit)}");
        }

        if (Status != 0)
        {
            string? message = File.ReadLines(ErrorFile).FirstOrDefault();
            throw new BenchException($"status {Status}, {message ?? "with no message"}");
        }

        return this;
    }

    private static unsafe int Spawn(string[] command)
    {
        const int Overwrite = Libc.OpenWriteOnly | Libc.OpenCreate | Libc.OpenTruncate;
        const UnixFileMode Mode = UnixFileMode.UserRead | UnixFileMode.UserWrite;

        // Truncating the previous run's output would be charged to this one.
        File.Delete(OutputFile);
        File.Delete(ErrorFile);

        Libc.FileActions actions;
        Check(Libc.InitFileActions(&actions));
        try
        {
            Check(Libc.AddOpen(&actions, Libc.StandardInput, "/dev/null", Libc.OpenReadOnly, UnixFileMode.None));
            Check(Libc.AddOpen(&actions, Libc.StandardOutput, OutputFile, Overwrite, Mode));
            Check(Libc.AddOpen(&actions, Libc.StandardError, ErrorFile, Overwrite, Mode));
            Check(Libc.Spawn(out int pid, command[0], &actions, attributes: 0, [.. command, null], Libc.Environ));
            return pid;
        }
        finally
        {
            Check(Libc.DestroyFileActions(&actions));
        }

        void Check(int error)
        {
            if (error != 0)
            {
                throw new BenchException($"cannot start {command[0]}: {Marshal.GetPInvokeErrorMessage(error)}");
            }
        }
    }

    private static void Kill(int pid)
    {
        using var process = Process.GetProcessById(pid);
        process.Kill(entireProcessTree: true);
    }
}
